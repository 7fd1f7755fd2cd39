// Module hooks that make Node.js read an application as `leaven build` does. They serve as
// synchronous ones too, so what `next` returns may or may not be a promise.
import { readFileSync } from 'node:fs'
import { isBuiltin } from 'node:module'
import { dirname } from 'node:path'
import { fileURLToPath, pathToFileURL } from 'node:url'
import { transformSync } from 'esbuild'
import { aliasTargets } from '../../application/tsconfig.ts'
import { sourceMeantBy, syntaxOf } from './compile.ts'
import { resolveAsBundled } from './resolve.ts'

const COMPILED = /^file:[^?#]*\.(?:m?ts|[jt]sx)(?:[?#]|$)/
const JSON_FILE = /^file:[^?#]*\.json(?:[?#]|$)/

interface Context {
  readonly parentURL?: string
  readonly conditions?: Iterable<string>
  readonly importAttributes?: { readonly type?: string }
}

export function resolve<Result>(
  specifier: string,
  context: Context,
  next: (specifier: string, context: Context) => Result,
): Result {
  const { parentURL = '' } = context
  if (!parentURL.startsWith('file:') || isBuiltin(specifier)) return next(specifier, context)
  const importer = fileURLToPath(parentURL)
  const folder = dirname(importer)
  const go = (file: string): Result =>
    next(isRequire(context) ? file : pathToFileURL(file).href, context)

  const source = sourceMeantBy(specifier, importer)
  if (source) return go(source)
  // On Node.js 20 no hook sees a `require`, so it is left alone on every version.
  if (parentURL.includes('/node_modules/') || isRequire(context)) return next(specifier, context)

  // An alias beats a package of its name.
  const mayBeAlias = !/^[./]|:/.test(specifier) && aliasTargets(specifier, folder).length > 0
  const alias = mayBeAlias && resolveAsBundled(specifier, folder, 'external')
  if (alias) return go(alias)

  const retry = (error: unknown): Result => {
    const file =
      !asksForFolder(specifier, importer) && resolveAsBundled(specifier, folder, 'bundle')
    if (file) return go(file)
    throw error
  }
  try {
    const result = next(specifier, context)
    return result instanceof Promise ? (result.catch(retry) as Result) : result
  } catch (error) {
    return retry(error)
  }
}

export function load<Result>(
  url: string,
  context: Context,
  next: (url: string, context: Context) => Result,
): Result | { format: 'module'; source: string; shortCircuit: true } {
  const isBareJson = JSON_FILE.test(url) && !isRequire(context) && !context.importAttributes?.type
  if (!COMPILED.test(url) && !isBareJson) return next(url, context)
  const file = fileURLToPath(url)
  try {
    const { code } = transformSync(readFileSync(file, 'utf8'), {
      ...syntaxOf(file),
      ...(isBareJson && { format: 'esm' }),
      target: `node${process.versions.node}`,
      sourcemap: 'inline',
      sourcesContent: false,
    })
    return { format: 'module', source: code, shortCircuit: true }
  } catch (error) {
    if (!(error instanceof Error && 'errors' in error)) throw error
    // The first line only counts the errors; each of the others has a place and a cause.
    throw new SyntaxError(error.message.replace(/^.*\n/, '').replaceAll(' ERROR:', ''))
  }
}

function isRequire({ conditions = [] }: Context): boolean {
  return [...conditions].includes('require')
}

/** `import.meta.resolve('./views/')` comes here too, and does not mean the folder's index. */
function asksForFolder(specifier: string, importer: string): boolean {
  return specifier.endsWith('/') && readFileSync(importer, 'utf8').includes('meta.resolve(')
}
