import { existsSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { openContainer } from '../../application/pipeline.ts'
import type { Runtime } from '../../application/runtime.ts'
import { displayPath } from '../../config/sources/locations.ts'
import { type Command, didYouMean, misuse } from '../command.ts'
import { failure } from '../errors.ts'
import { inspect } from '../inspection.ts'
import { projectRoot } from '../project.ts'
import { columns, print, step, tell } from '../terminal.ts'
import { tellWarnings } from '../warnings.ts'

/** The ORM starter's bean. The core imports no starter, so it is found by the name of its key. */
interface Migrations {
  status(): Promise<Status[]>
  up(): Promise<Status[]>
  baseline?(name: string, options: { dataSource: string | undefined }): Promise<Status[]>
}

interface Status {
  readonly dataSource: string
  readonly name: string
  readonly state: string
  readonly appliedAt: Date | undefined
}

const ACTIONS = ['status', 'up', 'baseline', 'new']
const WORDING: Readonly<Record<string, { doing: string; none: string }>> = {
  status: { doing: 'Asking the database', none: 'There are no migrations.' },
  up: { doing: 'Migrating', none: 'No migration is pending.' },
  baseline: { doing: 'Recording', none: 'All of them were recorded already.' },
}
const STOPS_START_UP = ['changed', 'unfinished']

export const migrate: Command = {
  name: 'migrate',
  summary: 'Shows, applies or adds migrations',
  usage: [
    '[status | up] [--json] [--<key>=<value> ...]',
    'baseline <name> [--data-source <name>]',
    'new <name>',
  ],
  details: columns([
    ['  status', 'The default. Changes nothing; exits with 1 if one is changed or unfinished'],
    ['  up', 'Applies those that are pending'],
    ['  baseline', 'Records the migrations up to this one as applied, and runs none'],
    ['  new', 'Adds an empty .sql file that comes after the others'],
  ]),
  options: {
    json: { description: 'Prints the migrations as JSON' },
    'data-source': { value: '<name>', description: 'The data source that a baseline is for' },
  },
  mostPositionals: 2,
  takesProperties: true,
  async run({ positionals: [action = 'status', name], values, flags, args }) {
    if (!ACTIONS.includes(action)) {
      throw misuse(migrate, `'${action}' is not an action.${didYouMean(action, ACTIONS)}`)
    }
    const dataSource = values['data-source']
    if (action !== 'baseline' && dataSource !== undefined) {
      throw misuse(migrate, '--data-source goes only with baseline.')
    }
    if (action === 'new') {
      const file = await addMigration(name, args)
      if (flags.has('json')) tell('Warning: --json has no effect with new.')
      return print(file)
    }
    if (action === 'baseline' && name === undefined) {
      throw misuse(
        migrate,
        'Name the last migration that the database has: leaven migrate baseline V4__cents',
      )
    }
    if (action !== 'baseline' && name !== undefined)
      throw misuse(migrate, `'${name}' is one argument too many.`)

    const { doing, none } = WORDING[action]!
    const listed = await step(doing, () =>
      withMigrations(args, (migrations) => {
        if (name === undefined) return action === 'up' ? migrations.up() : migrations.status()
        if (migrations.baseline) return migrations.baseline(name, { dataSource })
        throw misuse(migrate, "The application's own Migrations bean has no baseline().")
      }),
    )
    if (flags.has('json')) print(JSON.stringify(listed, null, 2))
    else if (listed.length > 0) print(columns(listed.map(asRow)))
    else print(none)
    return listed.some(({ state }) => STOPS_START_UP.includes(state)) ? 1 : 0
  },
}

/** Creates only the beans that migrations need: the others may count on tables that are not there. */
async function withMigrations<T>(
  args: readonly string[],
  use: (migrations: Migrations) => Promise<T>,
): Promise<T> {
  const { runtime, fault } = await inspect(projectRoot(), args, {
    'leaven.migrations.at-startup': false,
    'leaven.main.banner-mode': 'off',
    'logging.format': 'pretty',
  })
  tellWarnings(runtime)
  if (runtime.parts.selection) requireOrm(runtime)
  if (fault) throw fault
  const { beans } = runtime.part('plan').graph
  const key = beans.find(({ provides }) => provides?.name === 'migrations')!.provides!
  try {
    const result = await use((await openContainer(runtime).get(key)) as Migrations)
    await runtime.close()
    return result
  } catch (error) {
    throw await runtime.fail(error)
  }
}

function requireOrm({ report }: Runtime): void {
  if (report.positiveMatches.orm) return
  const reasons = report.negativeMatches.orm?.notMatched.map(({ message }) => message)
  throw failure(
    'LEAVEN_CLI_NO_DATABASE',
    `The starter 'orm' is off: ${reasons?.join('; ') ?? 'it is excluded'}.`,
    'Run `leaven add data`. For a database server, set leaven.datasource.url or DATABASE_URL.',
  )
}

function asRow({ dataSource, name, state, appliedAt }: Status): string[] {
  const label = dataSource === 'default' ? name : `${dataSource}: ${name}`
  return [state, label, appliedAt?.toISOString() ?? '']
}

async function addMigration(name: string | undefined, args: readonly string[]): Promise<string> {
  const words = name?.replace(/\.sql$/, '').match(/[\p{L}\p{N}]+/gu)
  if (!words) throw misuse(migrate, 'Name the migration: leaven migrate new create_users')
  const { runtime, fault } = await inspect(projectRoot(), args)
  if (fault && !runtime.parts.config) throw fault
  tellWarnings(runtime)
  const location = runtime.config.get('leaven.migrations.location')?.trim() || 'migrations'
  const folder = resolve(runtime.root, location)
  const file = join(folder, `${nextVersion(folder)}${words.join('_')}.sql`)
  mkdirSync(folder, { recursive: true })
  writeFileSync(file, '', { flag: 'wx' })
  return displayPath(process.cwd(), file)
}

/** The time, so that two branches do not pick one number; in Flyway's form if the others have it. */
function nextVersion(folder: string): string {
  const files = existsSync(folder) ? readdirSync(folder, { recursive: true, encoding: 'utf8' }) : []
  const versions = files.flatMap((file) => [...file.matchAll(/(?:^|[\\/])(V?)(\d+)[^\\/]*\.sql$/g)])
  const now = BigInt(new Date().toISOString().replace(/\..*|\D/g, ''))
  const version = versions
    .map(([, , digits]) => BigInt(digits!) + 1n)
    .reduce((a, b) => (a > b ? a : b), now)
  return versions.some(([, flyway]) => flyway) ? `V${version}__` : `${version}_`
}
