import type { StarterDescription } from '../../application/application.ts'
import { warningsOf } from '../../application/plan.ts'
import { formatFailure } from '../../diagnostics/failure-report.ts'
import { LeavenError, together } from '../../diagnostics/leaven-error.ts'
import type { Command } from '../command.ts'
import { inspect } from '../inspection.ts'
import { projectRoot } from '../project.ts'
import { strayControllers } from '../stray-controllers.ts'
import { columns, print } from '../terminal.ts'

interface Diagnosis {
  readonly fault: LeavenError | undefined
  readonly warnings: readonly string[]
  readonly profiles: readonly string[]
  readonly starters: readonly StarterDescription[]
  readonly beans: readonly string[]
}

const NOTHING = { warnings: [], profiles: [], starters: [], beans: [] }

export const doctor: Command = {
  name: 'doctor',
  summary: 'Checks the configuration, the conditions and the bean graph',
  usage: ['[--json] [--<key>=<value> ...]'],
  details:
    'No bean is created and no connection is opened. A fault exits with 1; a warning does not.',
  options: { json: { description: 'Prints the result as JSON' } },
  mostPositionals: 0,
  takesProperties: true,
  async run({ flags, args }) {
    const diagnosis = await diagnose(args).catch((error: unknown) => {
      if (error instanceof LeavenError) return { ...NOTHING, fault: error }
      throw error
    })
    print(flags.has('json') ? asJson(diagnosis) : asText(diagnosis, args.includes('--debug')))
    return diagnosis.fault ? 1 : 0
  },
}

async function diagnose(args: readonly string[]): Promise<Diagnosis> {
  const { runtime, fault } = await inspect(projectRoot(), args, {}, { check: true })
  const { config, selection, plan } = runtime.parts
  const description = plan && runtime.describe()
  const remarks = plan?.checks.warnings ?? []
  const [first, ...others] = [fault, ...remarks.map((it) => it.fault)].filter(
    (it) => it !== undefined,
  )
  return {
    fault: first && together([first, ...others]),
    warnings: [
      ...(config?.warnings ?? []),
      ...remarks.flatMap((it) => (it.fault ? [] : it.message)),
      ...(config && plan ? warningsOf(plan, config) : []),
      ...(selection ? await strayControllers(runtime) : []),
    ],
    profiles: config?.profiles ?? [],
    starters: description?.starters ?? [],
    beans: description?.beans.filter(({ kind }) => kind === 'bean').map(({ id }) => id) ?? [],
  }
}

function asJson({ fault, ...rest }: Diagnosis): string {
  const faults = fault ? [{ code: fault.code, message: fault.message, action: fault.action }] : []
  return JSON.stringify({ ok: !fault, faults, ...rest }, null, 2)
}

function asText({ fault, warnings, profiles, starters, beans }: Diagnosis, debug: boolean): string {
  const rows = starters.map(({ name, active, reasons }) => [
    active ? '  on' : '  off',
    name,
    active ? '' : reasons.join('; '),
  ])
  const verdict = fault
    ? formatFailure('THE APPLICATION WOULD NOT START', fault, debug).trim()
    : `No faults in ${beans.length} beans (profiles: ${profiles.join(', ') || 'default'}).`
  return [
    rows.length > 0 && `Starters:\n${columns(rows)}`,
    warnings.length > 0 && warnings.map((warning) => `Warning: ${warning}`).join('\n'),
    verdict,
  ]
    .filter(Boolean)
    .join('\n\n')
}
