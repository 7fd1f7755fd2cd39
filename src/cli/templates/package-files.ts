import { installation } from '../../diagnostics/installation.ts'
import { testedVersions } from '../leaven-spec.ts'
import { readPackage } from '../project.ts'

/** The content of each file, by its path in the new project. */
export type Files = Readonly<Record<string, string | Buffer>>

export const TEST_SCRIPT = 'node --import leaven/register --test test/*.test.ts'

/** Erasable syntax, and imports that end in `.ts`: what Node.js itself can run. */
export const COMPILER_OPTIONS = {
  target: 'es2023',
  lib: ['es2023', 'esnext.disposable'],
  module: 'nodenext',
  types: ['node'],
  strict: true,
  erasableSyntaxOnly: true,
  verbatimModuleSyntax: true,
  rewriteRelativeImportExtensions: true,
  skipLibCheck: true,
}

export function json(value: object): string {
  return `${JSON.stringify(value, null, 2)}\n`
}

export function packageJson(
  fields: object,
  dependencies: Readonly<Record<string, string>> | undefined,
  devDependencies: Readonly<Record<string, string>>,
): string {
  const tools = testedVersions(['@types/node', 'esbuild', 'typescript'])
  return json({
    ...fields,
    engines: readPackage(installation).engines,
    dependencies: dependencies && sorted(dependencies),
    devDependencies: sorted({ ...tools, ...devDependencies }),
  })
}

function sorted(record: object): object {
  return Object.fromEntries(Object.entries(record).sort(([a], [b]) => (a < b ? -1 : 1)))
}
