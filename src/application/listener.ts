import type { ConditionsReport } from '../autoconfigure/report.ts'
import type { Config } from '../config/config.ts'
import type { PropertyValues } from '../config/sources/values.ts'
import type { Component } from '../container/bean.ts'
import { type Token, token } from '../container/key.ts'
import { failure } from '../diagnostics/errors.ts'
import { LeavenError, messageOf } from '../diagnostics/leaven-error.ts'
import { maskSecrets } from '../diagnostics/secrets.ts'
import type { Application, Stage } from './application.ts'

/** What a listener may do once the configuration is loaded, and before anything is selected. */
export interface ConfiguredEvent {
  readonly config: Config
  /** Adds values that beat the files, and give way to the environment and the command line. */
  readonly addSource: (name: string, values: PropertyValues) => void
  readonly addBeans: (...components: Component[]) => void
}

/**
 * Hears the stages that it has a method for; each is awaited. A listener in the options or a
 * manifest hears them all, and a bean that provides `Listener` hears from `started` on.
 */
export interface Listener {
  starting?(event: { readonly root: string }): unknown
  configured?(event: ConfiguredEvent): unknown
  selected?(event: { readonly config: Config; readonly report: ConditionsReport }): unknown
  /** The server listens; the runners have not run. */
  started?(application: Application): unknown
  ready?(application: Application): unknown
  /** The server still accepts requests. */
  stopping?(application: Application): unknown
  stopped?(application: Application): unknown
  failed?(error: LeavenError): unknown
}

export const Listener: Token<Listener> = token('listener')

export type EventOf<S extends Stage> = Parameters<NonNullable<Listener[S]>>[0]

export function isListener(value: unknown): value is Listener {
  return typeof value === 'object' && value !== null
}

export async function notify<S extends Stage>(
  listener: Listener,
  stage: S,
  event: EventOf<S>,
): Promise<void> {
  try {
    // TypeScript cannot see that the method and the event belong to the same stage.
    await (listener[stage] as ((event: EventOf<S>) => unknown) | undefined)?.call(listener, event)
  } catch (error) {
    if (error instanceof LeavenError) throw error
    throw failure(
      'LEAVEN_LISTENER_FAILED',
      `A listener threw at the stage '${stage}': ${maskSecrets(messageOf(error))}`,
      `Fix its '${stage}' method. Start with --debug to see the stack.`,
      error,
    )
  }
}
