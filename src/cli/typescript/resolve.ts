import { resolve } from 'node:path'
import { buildSync } from 'esbuild'

const MODULES = ['.js', '.mjs', '.cjs', '.jsx', '.ts', '.mts', '.cts', '.tsx', '.json']
const EMPTY = Object.fromEntries(MODULES.map((extension) => [extension, 'empty' as const]))
const answers = new Map<string, string | undefined>()

/**
 * The file that `leaven build` would take an import for. esbuild has no resolver of its own to call,
 * so it bundles that one import, and is told that every file is empty.
 */
export function resolveAsBundled(
  specifier: string,
  folder: string,
  packages: 'bundle' | 'external',
): string | undefined {
  const scope = specifier.startsWith('.') ? resolve(folder, specifier) : `${folder}\0${specifier}`
  const question = `${packages}\0${scope}\0${specifier.endsWith('/')}`
  if (!answers.has(question)) answers.set(question, ask(specifier, folder, packages))
  return answers.get(question)
}

function ask(
  specifier: string,
  folder: string,
  packages: 'bundle' | 'external',
): string | undefined {
  const isPackage = packages === 'bundle' && /^[@\w]/.test(specifier)
  try {
    const { metafile } = buildSync({
      stdin: { contents: `import ${JSON.stringify(specifier)}`, resolveDir: folder },
      absWorkingDir: folder,
      bundle: true,
      write: false,
      metafile: true,
      platform: 'node',
      packages,
      loader: { ...EMPTY, '.none': 'js' },
      // Inside packages, esbuild tries no extension unless one of them is for JavaScript.
      ...(isPackage && { resolveExtensions: ['.js', '.json', '.none'] }),
      logLevel: 'silent',
    })
    const [found] = metafile.inputs['<stdin>']!.imports
    return found && !found.external ? resolve(folder, found.path) : undefined
  } catch {
    // Node's own failure says it better.
    return undefined
  }
}
