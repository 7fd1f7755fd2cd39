import { accessSync, constants, existsSync, statSync } from 'node:fs'
import { dirname } from 'node:path'

/** Why a file could be neither made nor added to, found without writing. Undefined if it can. */
export function whyUnwritable(file: string): string | undefined {
  let nearest = file
  while (!existsSync(nearest) && nearest !== dirname(nearest)) nearest = dirname(nearest)
  const isFolder = statSync(nearest, { throwIfNoEntry: false })?.isDirectory()
  if (nearest === file && isFolder) return 'it is a folder'
  if (nearest !== file && !isFolder) return `${nearest} is not a folder`
  try {
    accessSync(nearest, constants.W_OK)
    return undefined
  } catch (error) {
    return `this user may not write to ${nearest} (${(error as NodeJS.ErrnoException).code})`
  }
}
