import { dirname, resolve } from 'node:path'
import { fileURLToPath } from 'node:url'
import type { Discovery } from '../autoconfigure/discovery.ts'
import type { Starter } from '../autoconfigure/starter.ts'
import type { LoadedConfig } from '../config/config.ts'
import type { ConfigOptions } from '../config/load.ts'
import type { Bean, Component } from '../container/bean.ts'
import { packageFolder } from '../diagnostics/installation.ts'
import type { LogDestination } from '../logging/output.ts'
import type { Listener } from './listener.ts'

export interface ApplicationOptions extends ConfigOptions {
  /** The main module, as `import.meta.url` or a path. The root and the scan start from it. */
  readonly main?: string | URL
  /** Defaults to the nearest folder with a `package.json` at or above `main`. */
  readonly root?: string
  /** Globs to scan instead of the usual names, from `main`'s folder; `false` scans nothing. */
  readonly scan?: string | readonly string[] | false
  /** Beans, wraps and controllers, besides those that the scan finds. */
  readonly components?: readonly Component[]
  /** Starters besides the discovered ones. One of these replaces a discovered one of its name. */
  readonly starters?: readonly Starter[]
  /** Starters to leave out. */
  readonly exclude?: readonly (string | Starter)[]
  readonly listeners?: readonly Listener[]
  /** Whether to open the port. `run` does, and `start` does not. */
  readonly listen?: boolean
  /** Receives the log instead of the console. */
  readonly logDestination?: LogDestination
  /** @internal What was discovered ahead of time, or what a test pretends. */
  readonly discovery?: Discovery
  /** @internal The scan's modules, found ahead of time: a loader for each path. */
  readonly modules?: Readonly<Record<string, () => Promise<object>>>
  /** @internal Has the last word on the configuration, after the listeners. */
  readonly adjustConfig?: (config: LoadedConfig) => void
  /** @internal Each stands in for every other provider of the key that it provides. */
  readonly replacements?: readonly Bean[]
}

export function mainOf({ main }: ApplicationOptions): string | undefined {
  return main === undefined ? undefined : toPath(main)
}

export function rootOf(options: ApplicationOptions): string {
  if (options.root !== undefined) return toPath(options.root)
  const main = mainOf(options)
  const folder = main === undefined ? process.cwd() : dirname(main)
  return packageFolder(folder) ?? folder
}

function toPath(location: string | URL): string {
  return resolve(String(location).startsWith('file:') ? fileURLToPath(location) : String(location))
}
