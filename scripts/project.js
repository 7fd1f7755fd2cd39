import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'

export const root = fileURLToPath(new URL('..', import.meta.url))
export const manifest = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'))
export const tsc = join(root, 'node_modules/typescript/bin/tsc')

/** The sample packages that have code, in the order of `workspaces`: starters before their users. */
export function samples() {
  return manifest.workspaces
    .flatMap((pattern) => {
      if (!pattern.endsWith('/*')) return pattern
      const parent = pattern.slice(0, -2)
      return readdirSync(join(root, parent)).map((name) => `${parent}/${name}`)
    })
    .filter((folder) => existsSync(join(root, folder, 'tsconfig.json')))
}

/** The files below a folder of the project that match, relative to the project. */
export function filesIn(folder, pattern) {
  return readdirSync(join(root, folder), { withFileTypes: true })
    .flatMap((entry) => {
      const path = `${folder}/${entry.name}`
      if (['node_modules', 'dist'].includes(entry.name)) return []
      return entry.isDirectory() ? filesIn(path, pattern) : pattern.test(path) ? path : []
    })
    .sort((a, b) => (a < b ? -1 : 1))
}
