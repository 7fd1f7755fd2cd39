import Module from 'node:module'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { installation } from '../../diagnostics/installation.ts'
import * as hooks from './hooks.ts'
import { lenderOf, type Link } from './link.ts'

/** What the types of Node.js 20 leave out. */
interface Loader {
  /** Hooks that need no thread, since Node.js 22.15. */
  registerHooks?: (hooks: object) => void
  _resolveFilename: (request: string, parent?: { filename?: string }, ...rest: unknown[]) => string
}

const shared = new Set<string>()

/** From now on, these packages import their peers as they would if they were installed. */
export function sharePeers(found: readonly Link[]): void {
  const links = found.filter(({ folder }) => !shared.has(folder))
  if (links.length === 0) return
  for (const { folder } of links) shared.add(folder)

  const loader = Module as unknown as Loader
  if (loader.registerHooks) {
    hooks.initialize(links)
    loader.registerHooks({ resolve: hooks.resolve })
  } else {
    const file = join(installation, 'dist/src/autoconfigure/links/hooks.js')
    Module.register(pathToFileURL(file), { data: links })
  }

  // `require` either passes no hook, or ignores the parent that a hook names.
  const { _resolveFilename: resolveFilename } = loader
  loader._resolveFilename = (request, parent, ...rest) => {
    const lender = lenderOf(links, request, parent?.filename ?? '')
    if (!lender) return resolveFilename.call(loader, request, parent, ...rest)
    const filename = join(lender, 'package.json')
    const paths = Module.createRequire(filename).resolve.paths(request)
    const standIn = { filename, paths }
    return resolveFilename.call(loader, request, standIn, ...rest)
  }
}
