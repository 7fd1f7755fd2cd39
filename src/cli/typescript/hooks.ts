// Module hooks. They never look at what `next` returns, so they serve as synchronous ones too.
import { existsSync, readFileSync } from 'node:fs'
import { fileURLToPath } from 'node:url'
import { transformSync } from 'esbuild'

const TYPESCRIPT = /^file:[^?#]*\.m?ts(?:[?#]|$)/

/** Code that is written for `tsc` imports `./users.js` and means `./users.ts`. */
export function resolve<Context extends { parentURL?: string }, Result>(
  specifier: string,
  context: Context,
  next: (specifier: string, context: Context) => Result,
): Result {
  const { parentURL = '' } = context
  if (!TYPESCRIPT.test(parentURL) || !/^\.\.?\/.*\.m?js$/.test(specifier)) {
    return next(specifier, context)
  }
  const source = specifier.replace(/js$/, 'ts')
  return next(existsSync(new URL(source, parentURL)) ? source : specifier, context)
}

export function load<Context, Result>(
  url: string,
  context: Context,
  next: (url: string, context: Context) => Result,
): Result | { format: 'module'; source: string; shortCircuit: true } {
  if (!TYPESCRIPT.test(url)) return next(url, context)
  const file = fileURLToPath(url)
  try {
    const { code } = transformSync(readFileSync(file, 'utf8'), {
      loader: 'ts',
      target: `node${process.versions.node}`,
      sourcefile: file,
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
