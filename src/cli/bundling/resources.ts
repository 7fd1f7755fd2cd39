import { existsSync, readdirSync, realpathSync } from 'node:fs'
import { isAbsolute, join, resolve } from 'node:path'
import type { ApplicationOptions } from '../../application/options.ts'
import { loadSources } from '../../config/load.ts'
import { displayPath } from '../../config/sources/locations.ts'
import { failure } from '../errors.ts'
import { filesAt } from './files.ts'

const FOLDERS = ['config', 'migrations', 'resources', 'public', 'static', 'templates']
const FILES =
  /^(?:application(?:-.+)?\.(?:ya?ml|properties)|(?:schema|data)(?:-.+)?\.sql|banner\.txt)$/
const PATH_KEYS = [
  'leaven.migrations.location',
  'leaven.migrations.named',
  'leaven.sql.init.schema-locations',
  'leaven.sql.init.data-locations',
  'leaven.web.static.location',
]
const PRIVATE = /(?:^|\/)\.env(?:\.[^/]*)?(?:\/|$)|^data(?:\/|$)/

/** What goes beside the bundle: each file's place in the output, and where it is now. */
export async function resourcesOf(
  root: string,
  options: ApplicationOptions,
  listed: readonly string[],
): Promise<Map<string, string>> {
  const paths = [
    ...readdirSync(root).filter((name) => FILES.test(name)),
    ...FOLDERS,
    ...(await configuredPaths(root, options)),
    ...listed.map((path) => checked(root, path)),
  ]
  const isPrivate = (path: string): boolean =>
    PRIVATE.test(path) || PRIVATE.test(displayPath(root, realpathSync(join(root, path))))
  const files = paths.flatMap((path) => filesAt(root, path)).filter((path) => !isPrivate(path))
  return new Map(files.map((path) => [path, join(root, path)]))
}

/** What the configuration imports or names under the root, with no profile and with each. */
async function configuredPaths(
  root: string,
  { properties }: ApplicationOptions,
): Promise<string[]> {
  const profiles = readdirSync(root).flatMap(
    (name) => /^application-(.+)\.(?:ya?ml|properties)$/.exec(name)?.[1] ?? [],
  )
  const names: string[] = []
  for (const LEAVEN_PROFILES_ACTIVE of [undefined, ...profiles]) {
    const options = { properties, env: { LEAVEN_PROFILES_ACTIVE }, dotenv: false }
    // What exists only in production, such as a mounted file, must not stop a build.
    const config = await loadSources(root, options, {}).catch(() => undefined)
    if (!config) continue
    const files = config.layers.sources.filter(({ kind }) => kind === 'file')
    const named = PATH_KEYS.flatMap((key) => config.layers.at(key).entries())
      .flatMap(({ text }) => text.split(','))
      .map((text) => text.trim().replace(/^(?:optional:)?(?:classpath\*?:\/?|file:)?/, ''))
    names.push(...files.map(({ name }) => name), ...named)
  }
  return names
    .map((name) => displayPath(root, resolve(root, name)))
    .filter((path) => path !== '' && !isAbsolute(path))
}

function checked(root: string, listed: string): string {
  const path = displayPath(root, resolve(root, listed))
  const problem =
    (path === '' || isAbsolute(path) ? 'is not inside the application' : undefined) ??
    (PRIVATE.test(path) ? 'is never copied' : undefined) ??
    (existsSync(join(root, path)) ? undefined : 'does not exist')
  if (!problem) return path
  throw failure(
    'LEAVEN_CLI_BUILD_FAILED',
    `package.json lists '${listed}' in leaven.resources, and that ${problem}.`,
    'List files and folders below the root, other than .env and data/.',
  )
}
