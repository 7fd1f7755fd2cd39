import { existsSync, type FSWatcher, readdirSync, watch } from 'node:fs'
import { dirname, join } from 'node:path'
import { displayPath } from '../config/sources/locations.ts'
import { codeOf } from '../diagnostics/leaven-error.ts'

const CODE_OR_CONFIGURATION = /^(?!\.).*(?<!\.test|\.spec)\.(?:[cm]?[jt]s|ya?ml|properties|sql)$/
const AT_THE_ROOT = ['.env', 'package.json', 'banner.txt']
const NOT_SOURCE = ['dist', 'build', 'coverage', 'data', 'logs', 'test', 'tests']
/** An editor saves in several steps, and `git checkout` touches many files. */
const QUIET_MS = 80

/**
 * Reports changes to an application's code and configuration. Each folder has a watcher of its own,
 * because a recursive one would watch all of `node_modules`.
 */
export function watchSources(root: string, entry: string, onChange: (path: string) => void): void {
  const watchers = new Map<string, FSWatcher>()
  let timer: NodeJS.Timeout | undefined
  const report = (path: string): void => {
    clearTimeout(timer)
    timer = setTimeout(onChange, QUIET_MS, displayPath(root, path))
  }
  const matters = (folder: string, name: string): boolean =>
    CODE_OR_CONFIGURATION.test(name) ||
    (folder === root
      ? AT_THE_ROOT.includes(name)
      : name.endsWith('.json') && dirname(entry) !== root && folder.startsWith(dirname(entry)))
  const isSource = (folder: string, name: string): boolean =>
    entry.startsWith(join(folder, name, '/')) ||
    !(/^\.|^node_modules$/.test(name) || (folder === root && NOT_SOURCE.includes(name)))

  /** Watches a folder and those below it. Gives whether any holds a file that matters. */
  const follow = (folder: string): boolean => {
    try {
      const entries = readdirSync(folder, { withFileTypes: true })
      const watcher = watch(folder, (event, name) => name && changed(folder, event, name))
      watchers.get(folder)?.close()
      watchers.set(
        folder,
        watcher.on('error', () => watcher.close()),
      )
      return entries
        .map((it) =>
          it.isDirectory()
            ? isSource(folder, it.name) && follow(join(folder, it.name))
            : matters(folder, it.name),
        )
        .includes(true)
    } catch (error) {
      if (['ENOENT', 'ENOTDIR', 'EACCES'].includes(codeOf(error) ?? '')) return false
      throw error
    }
  }
  const changed = (folder: string, event: string, name: string): void => {
    const path = join(folder, name)
    if (matters(folder, name)) return report(path)
    if (event !== 'rename' || !isSource(folder, name)) return
    const watcher = watchers.get(path)
    if (watcher && !existsSync(path)) {
      watcher.close()
      watchers.delete(path)
      if (path.startsWith(dirname(entry))) report(path)
    } else if (follow(path)) report(path)
  }
  follow(root)
}
