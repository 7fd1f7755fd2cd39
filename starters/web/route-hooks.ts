import type { onRequestHookHandler, RouteShorthandOptions } from 'fastify'
import { stopIfAnswered, watchForAnswer } from './answered.ts'
import { type HookName, HOOKS, REQUEST_HOOKS } from './fastify-options.ts'
import type { RouteOptions } from './route.ts'

type Hooks = Partial<Record<HookName, unknown>>

/** A route's hooks: at each step those of `first`, then the ones among its options, then `last`. */
export function joinHooks(first: Hooks, options: RouteOptions, last: Hooks): RouteShorthandOptions {
  const joined: Hooks = {}
  const mayAnswer = REQUEST_HOOKS.some((name) => options[name] !== undefined)
  for (const name of HOOKS) {
    const isEarly = REQUEST_HOOKS.some((it) => it === name)
    const own = listOf(options[name]).flatMap((hook) => (isEarly ? [hook, stopIfAnswered] : hook))
    const watching = mayAnswer && name === 'onRequest' ? [watch] : []
    const hooks = [...watching, ...listOf(first[name]), ...own, ...listOf(last[name])]
    // Plugins add to a list in place, and Fastify shares it with the route's HEAD twin.
    joined[name] = hooks.length > 1 ? hooks : hooks[0]
  }
  return joined as RouteShorthandOptions
}

const watch: onRequestHookHandler = (_request, reply, done) => {
  watchForAnswer(reply)
  done()
}

function listOf(hooks: unknown): unknown[] {
  return hooks === undefined ? [] : [hooks].flat()
}
