export { Type } from 'typebox'
export type { Static } from 'typebox'

export { Application } from './application/application.ts'
export type {
  ApplicationDescription,
  BeanDescription,
  Stage,
  StarterDescription,
} from './application/application.ts'
export {
  AmbientTransaction,
  FailureAnalyzer,
  HealthIndicator,
  Meters,
  Runner,
  Server,
  ServerOptions,
} from './application/extension-points.ts'
export type { Health, Meter } from './application/extension-points.ts'
export { Listener } from './application/listener.ts'
export type { ConfiguredEvent } from './application/listener.ts'
export type { ApplicationOptions } from './application/options.ts'
export { leavenPlugin } from './application/plugin.ts'
export type { LeavenPluginOptions } from './application/plugin.ts'
export { run } from './application/run.ts'
export { loadConfig, start } from './application/start.ts'

export type { ConditionMessage, ConditionsReport } from './autoconfigure/report.ts'
export { starter } from './autoconfigure/starter.ts'
export type { Starter, StarterOptions } from './autoconfigure/starter.ts'

export { onBean, onMissingBean, onSingleCandidate } from './conditions/beans.ts'
export type { Check, CheckContext, Configured } from './conditions/check.ts'
export { allOf, anyOf, not } from './conditions/combinators.ts'
export type { Condition, ConditionContext } from './conditions/condition.ts'
export {
  onExpression,
  onMissingPackage,
  onNode,
  onNotWebApplication,
  onPackage,
  onProfile,
  onProperty,
  onResource,
  onWebApplication,
} from './conditions/environment.ts'

export { parseDuration } from './config/binding/units.ts'
export { Config } from './config/config.ts'
export type { ShownProperty, ShownSource } from './config/config.ts'
export type { ConfigOptions } from './config/load.ts'
export { properties } from './config/properties.ts'
export type { Properties } from './config/properties.ts'
export type { Arguments } from './config/sources/arguments.ts'
export { DataSize, Duration, FilePath, Secret } from './config/types.ts'

export { bean, wrap } from './container/bean.ts'
export type { Bean, BeanOptions, Component, Wrap, WrapOptions } from './container/bean.ts'
export { all, optional, token } from './container/key.ts'
export type { Dependencies, Injected, Key, Resolved, Token } from './container/key.ts'

export { importPeer } from './diagnostics/import-peer.ts'
export { catalogue, LeavenError } from './diagnostics/leaven-error.ts'
export { isSecretName, maskSecrets } from './diagnostics/secrets.ts'
export { callSite } from './diagnostics/site.ts'
export type { Site } from './diagnostics/site.ts'
export { closest } from './diagnostics/suggest.ts'
export { withinTime } from './diagnostics/time-limit.ts'
/** @internal */
export { whyUnwritable } from './diagnostics/writable.ts'

export { Logger, Logging } from './logging/logging.ts'
export type { LogLevel } from './logging/properties.ts'
