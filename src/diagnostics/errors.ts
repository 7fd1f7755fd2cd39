import { catalogue } from './leaven-error.ts'

export const failure = catalogue({
  LEAVEN_DEFINITION_INVALID:
    'A bean, starter, condition or properties group was given something it cannot use.',
  LEAVEN_DUPLICATE_INSTALL: 'Definitions from two installed copies of Leaven met.',
  LEAVEN_PACKAGE_MISSING: 'A feature is switched on, and the package it needs is not installed.',

  LEAVEN_BEAN_MISSING: 'Something is injected that no registered bean provides.',
  LEAVEN_BEAN_AMBIGUOUS: 'Several beans provide a key, and not exactly one of them is primary.',
  LEAVEN_BEAN_CYCLE: 'Beans depend on each other in a circle.',
  LEAVEN_INJECT_UNDEFINED:
    'An entry of `inject` is undefined, which is how a circular import shows.',
  LEAVEN_CHECK_FAILED: 'The `check` of a bean or starter threw. The original error is the `cause`.',
  LEAVEN_BEAN_CREATE_FAILED: "A bean's `create` threw. The original error is the `cause`.",
  LEAVEN_BEAN_TIMEOUT: "A bean's `create` did not finish within `leaven.main.bean-timeout`.",

  LEAVEN_MANIFEST_INVALID: 'A `package.json`, or the `leaven` key in it, cannot be understood.',
  LEAVEN_STARTER_LOAD_FAILED:
    'A module named in a manifest failed to load or has no default export.',
  LEAVEN_STARTER_DUPLICATE: 'Two different starters have the same name.',
  LEAVEN_STARTER_UNKNOWN: 'An exclusion names a starter that does not exist.',
  LEAVEN_STARTER_CYCLE: "Starters' `before` and `after` contradict each other.",
  LEAVEN_STARTER_NOT_MANAGED:
    'A starter was registered on a Fastify instance that Leaven did not prepare for it.',
  LEAVEN_PLUGIN_FAILED: "A starter's Fastify plugin threw.",
  LEAVEN_CONDITION_FAILED: 'A condition threw instead of answering.',

  LEAVEN_CONFIG_NOT_FOUND: 'A configuration location that is not `optional:` does not exist.',
  LEAVEN_CONFIG_LOCATION: 'A configuration location has an unknown kind or file extension.',
  LEAVEN_CONFIG_UNREADABLE: 'A configuration file cannot be read, or its encoding cannot be known.',
  LEAVEN_CONFIG_SYNTAX: 'A configuration file, argument or inline JSON is malformed.',
  LEAVEN_CONFIG_LIMIT: 'Configuration is larger, deeper or expands further than the stated limits.',
  LEAVEN_CONFIG_PROFILE:
    'A profile name or expression is invalid, or profiles are set where they cannot be.',
  LEAVEN_CONFIG_PLACEHOLDER: 'A placeholder is not set and has no default, or refers to itself.',
  LEAVEN_CONFIG_INVALID: 'Values do not fit their schema. All of them are listed.',
  LEAVEN_CONFIG_UNKNOWN_KEY: 'Keys are set that nothing reads, and `leaven.config.strict` is on.',

  LEAVEN_SCAN_FAILED:
    'A module found by the component scan failed to load, or never finished loading.',
  LEAVEN_SCAN_IMPORTS_MAIN: 'A module found by the component scan imports the main module.',
  LEAVEN_LOG_FILE: 'The log file cannot be opened.',
  LEAVEN_LISTENER_FAILED: 'A listener threw during start-up.',
  LEAVEN_RUNNER_FAILED: 'A runner threw.',
  LEAVEN_START_FAILED: 'Start-up failed with an error that has no code of its own.',
  LEAVEN_START_INTERRUPTED: 'The application was closed while it was starting.',
  LEAVEN_NOT_RUNNING: 'The application was used before it had started, or after it had stopped.',
  LEAVEN_CRASHED: 'An exception or a rejection was not handled, so the application shut down.',
  LEAVEN_SHUTDOWN_FAILED: 'A step of the shutdown threw or ran out of time. The others still ran.',
})
