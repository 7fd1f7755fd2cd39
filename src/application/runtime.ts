import type { FastifyInstance } from 'fastify'
import type { ConditionsReport } from '../autoconfigure/report.ts'
import type { Selection } from '../autoconfigure/selection.ts'
import { APPLY, type Starter, type StarterHost } from '../autoconfigure/starter.ts'
import { Config, type LoadedConfig } from '../config/config.ts'
import { isProperties } from '../config/properties.ts'
import { type Bean, bean } from '../container/bean.ts'
import type { Container } from '../container/container.ts'
import type { Dependency, Resolved } from '../container/key.ts'
import { failure } from '../diagnostics/errors.ts'
import { analyze } from '../diagnostics/failure-report.ts'
import { type LeavenError, throwTogether } from '../diagnostics/leaven-error.ts'
import { Logger, type Loggers, Logging } from '../logging/logging.ts'
import type { LogOutput } from '../logging/output.ts'
import { Application, type ApplicationDescription, type Stage } from './application.ts'
import { describeBeans, describeStarters } from './description.ts'
import { FailureAnalyzer, type Server } from './extension-points.ts'
import { type EventOf, type Listener, notify } from './listener.ts'
import { type ApplicationOptions, rootOf } from './options.ts'
import type { Plan } from './plan.ts'
import { runPhase, type ShutdownStep } from './shutdown.ts'

/** What start-up has made so far. Shutdown unwinds whatever is there. */
interface Parts {
  config?: LoadedConfig
  output?: LogOutput
  logging?: Loggers
  selection?: Selection
  report?: ConditionsReport
  plan?: Plan
  container?: Container
  fastify?: FastifyInstance
  server?: Server
}

/** The state of one application, from its first stage to its last. */
export class Runtime implements Application, StarterHost {
  readonly options: ApplicationOptions
  readonly root: string
  readonly embedded: boolean
  readonly parts: Parts = {}
  readonly listeners: Listener[]
  readonly coreBeans: readonly Bean[] = [
    bean({ provides: Config, create: () => this.config }),
    bean({ provides: Logging, create: () => this.part('logging') }),
    bean({ provides: Logger, create: () => this.part('logging').logger('application') }),
    bean({ provides: Application, create: (): Application => this }),
  ]
  name = 'application'
  version: string | undefined
  stage: Stage = 'starting'
  url: string | undefined
  debug: boolean
  /** Start-up time counts from here: for `run`, from the start of the process. */
  beganMs: number = performance.now()
  shutdownPhaseMs = 30_000
  readonly #steps: ApplicationDescription['steps'][number][] = []
  readonly #applied = new Set<Starter>()
  #underway: Promise<unknown> | undefined
  #stopping: Promise<LeavenError[]> | undefined
  #closing: Promise<void> | undefined

  constructor(options: ApplicationOptions, embedded = false) {
    this.options = options
    this.root = rootOf(options)
    this.embedded = embedded
    this.listeners = [...(options.listeners ?? [])]
    // Until the configuration says otherwise: loading it can fail too.
    this.debug = options.args?.includes('--debug') ?? false
  }

  get config(): Config {
    return this.part('config')
  }

  get report(): ConditionsReport {
    return this.part('report')
  }

  get fastify(): FastifyInstance {
    return this.part('fastify')
  }

  get isClosing(): boolean {
    return this.#closing !== undefined
  }

  part<Name extends keyof Parts>(name: Name): NonNullable<Parts[Name]> {
    const part = this.parts[name]
    if (part) return part
    throw failure(
      'LEAVEN_NOT_RUNNING',
      `The application's '${name}' was used before start-up had made it.`,
      "Use it in a starter's plugin, or in a Listener from the stage 'started' on.",
    )
  }

  async get<D extends Dependency>(key: D): Promise<Resolved<D>> {
    const isUnlisted = isProperties(key) && this.part('plan').graph.providersOf(key).length === 0
    return (
      isUnlisted ? this.config.bind(key) : await this.part('container').get(key)
    ) as Resolved<D>
  }

  describe(): ApplicationDescription {
    const plan = this.part('plan')
    return {
      starters: describeStarters(plan),
      beans: describeBeans(plan, this.root, this.coreBeans, this.parts.container),
      properties: plan.groups,
      steps: [...this.#steps],
    }
  }

  /** Runs and times one step of start-up. Shutdown waits for it, unless it may itself call `close`. */
  async step<T>(name: string, work: () => T | Promise<T>, { mayClose = false } = {}): Promise<T> {
    if (this.#closing) throw interrupted()
    const startMs = performance.now()
    const result = (async () => work())()
    if (!mayClose) this.#underway = result.catch(() => {})
    const value = await result
    this.#steps.push({ name, startMs, durationMs: performance.now() - startMs })
    return value
  }

  async enter<S extends Stage>(stage: S, event: EventOf<S>): Promise<void> {
    if (this.#closing) throw interrupted()
    this.stage = stage
    for (const listener of this.listeners) await notify(listener, stage, event)
  }

  async [APPLY](starter: Starter, fastify: FastifyInstance): Promise<void> {
    const verdict = this.part('plan').selection.starters.find(({ subject }) => subject === starter)
    const { bypassed } = this.part('plan').selection.candidates
    if (!verdict && !bypassed.some(({ name }) => name === starter.name)) {
      throw failure(
        'LEAVEN_STARTER_NOT_MANAGED',
        `Starter '${starter.name}' was registered on Fastify, after Leaven had created the beans.`,
        "List it in the 'starters' option instead, or export it from a *.starter.ts file.",
      )
    }
    if (!verdict?.active || this.#applied.has(starter)) return
    this.#applied.add(starter)
    const injected = await this.part('container').inject(starter)
    const checked = await this.part('plan').checks.resultOf(starter, injected)
    await starter.plugin?.(fastify, injected, checked)
  }

  /** Tells the listeners that shutdown begins. A host's Fastify calls it before it drains. */
  beginStopping(): Promise<LeavenError[]> {
    return (this.#stopping ??= this.#announce('stopping', this))
  }

  close(): Promise<void> {
    return (this.#closing ??= (async () => {
      // `#closing` must be set before any listener runs.
      await Promise.resolve()
      const faults = [...(await this.beginStopping()), ...(await this.#unwind())]
      faults.push(...(await this.#announce('stopped', this)))
      this.parts.output?.closeFile()
      throwTogether(faults)
    })())
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close()
  }

  /** Explains a start-up failure, and unwinds what exists. */
  async fail(cause: unknown): Promise<LeavenError> {
    const error = analyze(cause, this.parts.container?.existing(FailureAnalyzer) ?? [])
    this.#closing ??= (async () => {
      await Promise.resolve()
      const faults = [...(await this.#announce('failed', error)), ...(await this.#unwind())]
      for (const fault of faults) this.parts.logging?.logger('leaven').error(fault.message)
      this.parts.output?.closeFile()
    })()
    await this.#closing.catch(() => {})
    return error
  }

  #announce<S extends Stage>(stage: S, event: EventOf<S>): Promise<LeavenError[]> {
    if (this.stage === 'failed') return Promise.resolve([])
    this.stage = stage
    const steps = this.listeners.map((listener) => ({
      description: `a listener of '${stage}'`,
      run: () => notify(listener, stage, event),
    }))
    return runPhase(steps, this.shutdownPhaseMs)
  }

  async #unwind(): Promise<LeavenError[]> {
    const phase = (...steps: ShutdownStep[]): Promise<LeavenError[]> =>
      runPhase(steps, this.shutdownPhaseMs)
    const { parts } = this
    const halt = (): unknown => parts.container?.halt(interrupted())
    const faults = await phase({
      description: 'waiting for start-up',
      // Requests in flight may still need lazy beans; a start-up that has no server yet does not.
      run: () => Promise.all([parts.fastify ? undefined : halt(), this.#underway]),
    })
    const { server, fastify, container } = parts
    if (fastify && !this.embedded) {
      const drain: ShutdownStep['run'] = (deadline) => server?.close(fastify, deadline)
      faults.push(...(await phase({ description: 'finishing requests', run: drain })))
      faults.push(...(await phase({ description: 'closing Fastify', run: () => fastify.close() })))
    }
    if (fastify) faults.push(...(await phase({ description: 'waiting for lazy beans', run: halt })))
    const disposals = container?.takeDisposals() ?? []
    faults.push(
      ...(await runPhase(
        disposals.map(({ description, destroy }) => ({ description, run: destroy })),
        this.shutdownPhaseMs,
      )),
    )
    return faults
  }
}

function interrupted(): LeavenError {
  return failure(
    'LEAVEN_START_INTERRUPTED',
    'The application was closed before this could start.',
    'Nothing, if that was intended.',
  )
}
