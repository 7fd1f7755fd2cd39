import { AsyncLocalStorage } from 'node:async_hooks'
import type { AmbientTransaction } from 'leaven'
import type { DataSource } from 'leaven/datasource'
import type { Scope } from './scope.ts'

/** One call of `run` or `using` that the current code is inside. */
interface Frame {
  /** Whose queries go to `source` here. */
  readonly owner: object
  readonly source: DataSource
  readonly scope: Scope | undefined
  readonly outer: Frame | undefined
}

// One for the process: before Node.js 24, each instance makes every promise a little slower.
const frames = new AsyncLocalStorage<Frame>()

export function enter<T>(
  owner: object,
  source: DataSource,
  scope: Scope | undefined,
  work: () => T,
): T {
  return frames.run({ owner, source, scope, outer: frames.getStore() }, work)
}

export function ambientScope(source: DataSource): Scope | undefined {
  let frame = frames.getStore()
  while (frame && frame.source !== source) frame = frame.outer
  return frame?.scope
}

export function ambientSource(owner: object): DataSource | undefined {
  let frame = frames.getStore()
  while (frame && frame.owner !== owner) frame = frame.outer
  return frame?.source
}

/** Outer transactions count too, on whichever data source: they hold their connections and locks. */
export function ambientTransaction(): AmbientTransaction | undefined {
  const scopes: Scope[] = []
  for (let frame = frames.getStore(); frame; frame = frame.outer) {
    if (frame.scope && !scopes.includes(frame.scope)) scopes.push(frame.scope)
  }
  const [innermost] = scopes
  if (!innermost) return undefined
  const open = scopes.filter(({ isOpen }) => isOpen)
  const real = open.filter(({ isSandbox }) => !isSandbox)
  return {
    state: real.length > 0 ? 'open' : open.length > 0 ? 'sandbox' : 'ended',
    identity: real.at(-1) ?? innermost,
    afterwards(callback) {
      for (const scope of real.length > 0 ? real : open) scope.afterCommit.push(callback)
    },
  }
}
