import { aliasesOf, defaultExportOf, discover } from '../autoconfigure/discovery.ts'
import { formatReport, reportOf } from '../autoconfigure/report.ts'
import { refuseUnknownKeys, withTypos } from '../config/audit.ts'
import { loadSources } from '../config/load.ts'
import { parseArguments } from '../config/sources/arguments.ts'
import { valueSource } from '../config/sources/values.ts'
import { Container } from '../container/container.ts'
import type { Consumer } from '../container/graph.ts'
import { all, optional } from '../container/key.ts'
import { failure } from '../diagnostics/errors.ts'
import { LeavenError, messageOf } from '../diagnostics/leaven-error.ts'
import { maskSecrets } from '../diagnostics/secrets.ts'
import { Logger, Loggers } from '../logging/logging.ts'
import { LogOutput } from '../logging/output.ts'
import { LoggingProperties } from '../logging/properties.ts'
import { showBanner } from './banner.ts'
import { FailureAnalyzer, Runner, Server, ServerOptions } from './extension-points.ts'
import { isListener, Listener } from './listener.ts'
import { bindAndLink, type Plan, select, warningsOf } from './plan.ts'
import { CoreProperties, DebugProperty } from './properties.ts'
import type { Runtime } from './runtime.ts'
import { scan } from './scan.ts'

/**
 * discover → scan → load config → select → bind. Nothing here has a side effect. Without `check`,
 * each bean is checked when it is created, which suits a command that needs only a few.
 */
export async function prepare(runtime: Runtime, { check = true } = {}): Promise<void> {
  const { options, root, parts } = runtime

  const discovery = await runtime.step('discover', () => options.discovery ?? discover(root))
  for (const announced of discovery.listeners) {
    runtime.listeners.push(await defaultExportOf(announced, 'listener', isListener))
  }
  await runtime.enter('starting', { root })

  const scanned = await runtime.step('scan', () => scan(options, root))
  const components = [...runtime.coreBeans, ...scanned.components]

  const config = await runtime.step('load config', () =>
    loadSources(root, options, aliasesOf(discovery)),
  )
  parts.config = config
  await runtime.enter('configured', {
    config,
    addSource: (name, values) => config.addSource(valueSource(name, values)),
    addBeans: (...added) => components.push(...added),
  })
  options.adjustConfig?.(config)
  runtime.debug = config.bind(DebugProperty)

  const selection = await runtime.step('select', () =>
    select(options, config, discovery, { ...scanned, components }),
  )
  parts.selection = selection
  parts.report = reportOf(selection)
  if (runtime.debug) outputOf(runtime).print(`\n${formatReport(parts.report)}\n`)
  await runtime.enter('selected', { config, report: parts.report })

  await runtime.step('bind', () =>
    withTypos(config, async () => {
      parts.plan = bindAndLink(selection, config, runtime.coreBeans)
      if (!check) return
      outputOf(runtime).file?.check()
      await parts.plan.checks.run(neededAtStart(parts.plan, runtime.embedded))
    }),
  )
  const settings = config.bind(CoreProperties)
  runtime.name = settings.application.name ?? discovery.application?.name ?? runtime.name
  runtime.version = discovery.application?.version
  runtime.shutdownPhaseMs = settings.lifecycle.timeoutPerShutdownPhase
  if (settings.config.strict) refuseUnknownKeys(config, runtime.part('plan').idle)
}

/** What start-up asks for itself. The fault of a lazy bean that nothing needs stops nothing. */
function neededAtStart({ graph, starters }: Plan, embedded: boolean): Consumer[] {
  const keys = [FailureAnalyzer, Listener, Runner, ...(embedded ? [] : [ServerOptions, Server])]
  const asked = keys.flatMap((key) => graph.providersOf(key))
  return [...graph.beans.filter((bean) => !bean.lazy), ...asked, ...starters]
}

/** create beans → register plugins. */
export async function assemble(runtime: Runtime, mount: () => Promise<void>): Promise<void> {
  const container = openContainer(runtime)
  const { config } = runtime
  const logging = runtime.part('logging')
  try {
    await runtime.step('create beans', async () => {
      await container.get(all(FailureAnalyzer))
      await container.start()
      runtime.listeners.push(...(await runtime.get(all(Listener))))
    })
    await runtime.step('register plugins', mount)
  } finally {
    // This late, so that keys which beans read count as known; and on failure, which a typo may explain.
    const warnings = [
      ...config.warnings,
      ...warningsOf(runtime.part('plan'), runtime.part('config')),
    ]
    for (const warning of warnings) logging.logger('config').warn(warning)
  }
}

/** Opens the log, and gives a container in which no bean exists yet. */
export function openContainer(runtime: Runtime): Container {
  const { config, parts } = runtime
  const { main } = config.bind(CoreProperties)
  const output = outputOf(runtime)
  output.openFile()
  const logging = (parts.logging = new Loggers(config.bind(LoggingProperties), output))
  const logger = logging.logger('leaven')
  showBanner(runtime, output, logger)
  const { graph, checks } = runtime.part('plan')
  checks.onWarning = ({ source, message }) => logging.logger(source).warn(message)
  checks.warnings.forEach(checks.onWarning)

  return (parts.container = new Container(graph, {
    adapt: (key, value, consumer) =>
      key === Logger && value === logging.logger('application') ? logging.logger(consumer) : value,
    checked: (bean, injected) => checks.resultOf(bean, injected),
    slowAfterMs: main.slowBeanThreshold,
    onSlow: (bean) => logger.warn(`${bean} is slow to create: over ${main.slowBeanThreshold} ms.`),
    timeoutMs: main.beanTimeout,
  }))
}

/** listen → runners. */
export async function activate(runtime: Runtime): Promise<void> {
  const { options, config, parts } = runtime
  await runtime.step('listen', async () => {
    if (runtime.embedded) return
    parts.server = await runtime.get(optional(Server))
    if (options.listen) runtime.url = await parts.server?.listen(runtime.fastify)
  })
  await runtime.enter('started', runtime)
  logStart(runtime, config.profiles.length > 0 ? config.profiles : config.defaultProfiles)

  await runtime.step('runners', () => callRunners(runtime), { mayClose: true })
  if (!runtime.isClosing) await runtime.enter('ready', runtime)
}

function outputOf({ parts, config, root, options }: Runtime): LogOutput {
  return (parts.output ??= new LogOutput(
    config.bind(LoggingProperties),
    root,
    options.logDestination,
  ))
}

function logStart(runtime: Runtime, profiles: readonly string[]): void {
  const { name, url } = runtime
  const startupMs = Math.round(performance.now() - runtime.beganMs)
  const place = url ? ` on ${url}` : ''
  const fields = runtime.part('output').pretty ? {} : { url, profiles, startupMs }
  const message = `Started ${name}${place} in ${startupMs} ms (profiles: ${profiles.join(', ')})`
  runtime.part('logging').logger('leaven').info(fields, message)
}

async function callRunners(runtime: Runtime): Promise<void> {
  const { graph } = runtime.part('plan')
  const args = parseArguments(runtime.options.args ?? [])
  for (const [index, runner] of (await runtime.get(all(Runner))).entries()) {
    if (runtime.isClosing) return
    try {
      await runner(args)
    } catch (error) {
      if (error instanceof LeavenError) throw error
      throw failure(
        'LEAVEN_RUNNER_FAILED',
        `${graph.describe(graph.providersOf(Runner)[index]!)} failed as a runner: ` +
          maskSecrets(messageOf(error)),
        'Fix the runner. Start with --debug to see the stack.',
        error,
      )
    }
  }
}
