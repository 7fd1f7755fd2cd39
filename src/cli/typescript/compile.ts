import { existsSync } from 'node:fs'
import { dirname, resolve } from 'node:path'
import type { Loader, TransformOptions } from 'esbuild'
import { tsconfigFor } from '../../application/tsconfig.ts'

/** The compiler options that change what code does. Those that only refuse code are for `tsc`. */
const HONOURED = /^(?:experimentalDecorators$|jsx)/

/** How to read one source file, alike for running it and for bundling it. */
export function syntaxOf(file: string): TransformOptions {
  const [, language = 'js'] = /\.[cm]?([jt]sx?|json)$/.exec(file) ?? []
  const settings = Object.entries(tsconfigFor(dirname(file)) ?? {})
  const compilerOptions = Object.fromEntries(settings.filter(([name]) => HONOURED.test(name)))
  return { loader: language as Loader, sourcefile: file, tsconfigRaw: { compilerOptions } }
}

/** Code that is written for `tsc` imports `./users.js` and means `./users.ts`, even if both exist. */
export function sourceMeantBy(specifier: string, importer: string): string | undefined {
  if (!/\.m?tsx?$/.test(importer) || !/^\.\.?\/.*\.m?js$/.test(specifier)) return undefined
  const source = resolve(dirname(importer), specifier.replace(/js$/, 'ts'))
  return existsSync(source) ? source : undefined
}
