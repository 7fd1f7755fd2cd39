import { type FSWatcher, readdirSync, realpathSync, statSync, watch } from 'node:fs'
import { dirname, join } from 'node:path'
import { displayPath } from '../config/sources/locations.ts'
import { codeOf, messageOf } from '../diagnostics/leaven-error.ts'
import { tell } from './terminal.ts'

const CODE_OR_CONFIGURATION =
  /^(?!\.).*(?<!\.test|\.spec)\.(?:[cm]?[jt]s|[jt]sx|ya?ml|properties|sql)$/
const AT_THE_ROOT = ['.env', 'package.json', 'tsconfig.json', 'jsconfig.json', 'banner.txt']
const NOT_SOURCE = ['dist', 'build', 'coverage', 'data', 'logs', 'test', 'tests']
/** An editor saves in several steps, and `git checkout` touches many files. */
const QUIET_MS = 80

interface Watched {
  readonly watcher: FSWatcher
  holdsSource: boolean
}

/**
 * Reports changes to an application's code and configuration. Each folder has a watcher of its own,
 * because a recursive one would watch all of `node_modules`.
 */
export function watchSources(root: string, entry: string, onChange: (path: string) => void): void {
  const watched = new Map<string, Watched>()
  const home = dirname(entry)
  let timer: NodeJS.Timeout | undefined
  let hasWarned = false
  const report = (path: string): void => {
    clearTimeout(timer)
    timer = setTimeout(onChange, QUIET_MS, displayPath(root, path))
  }
  const matters = (folder: string, name: string): boolean =>
    CODE_OR_CONFIGURATION.test(name) ||
    (folder === root
      ? AT_THE_ROOT.includes(name)
      : name.endsWith('.json') && home !== root && isWithin(home, folder))
  const isSource = (folder: string, name: string): boolean =>
    isWithin(join(folder, name), entry) ||
    !(/^\.|^node_modules$/.test(name) || (folder === root && NOT_SOURCE.includes(name)))

  /** Watches a folder and those below it. Gives whether any holds a file that matters. */
  const follow = (folder: string, above: readonly string[] = []): boolean => {
    try {
      const realPath = realpathSync(folder)
      // A link may lead back to a folder that holds it.
      const isCircle = above.some((it) => isWithin(realPath, it))
      if (isCircle || !statSync(folder).isDirectory()) return false
      const enter = (name: string): boolean =>
        isSource(folder, name) && follow(join(folder, name), [...above, realPath])
      const watcher = watch(folder, (event, name) => {
        if (!name) return
        const path = join(folder, name)
        const isFile = matters(folder, name)
        own.holdsSource ||= isFile
        // A folder may have come, gone, or been replaced.
        const isFolder = event === 'rename' && [forget(path), enter(name)].includes(true)
        if (isFile || isFolder) report(path)
      }).on('error', () => watcher.close())
      const own: Watched = { watcher, holdsSource: false }
      watched.set(folder, own)
      return readdirSync(folder, { withFileTypes: true })
        .map((it) => {
          if (!it.isDirectory() && matters(folder, it.name)) return (own.holdsSource = true)
          // Elsewhere, a link may lead to a whole disk.
          const isLinked = it.isSymbolicLink() && isWithin(home, folder)
          return (it.isDirectory() || isLinked) && enter(it.name)
        })
        .includes(true)
    } catch (error) {
      if (['ENOENT', 'ENOTDIR', 'EACCES', 'ELOOP'].includes(codeOf(error) ?? '')) return false
      if (!hasWarned) {
        tell(
          `Changes in ${displayPath(root, folder)} and perhaps elsewhere will go unnoticed: ` +
            `${messageOf(error)}. Raise the system's limit on watched files.`,
        )
      }
      hasWarned = true
      return false
    }
  }
  /** Gives whether the folder, or one below it, held a file that matters. */
  const forget = (folder: string): boolean => {
    const gone = [...watched].filter(([path]) => isWithin(folder, path))
    for (const [path, { watcher }] of gone) {
      watcher.close()
      watched.delete(path)
    }
    return gone.some(([, { holdsSource }]) => holdsSource)
  }
  follow(root)
}

function isWithin(folder: string, path: string): boolean {
  return join(path, '/').startsWith(join(folder, '/'))
}
