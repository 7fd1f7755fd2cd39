import { cpSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { folder } from '../support/folders.js'
import { leaven } from './command.js'

/** Builds the application, and leaves nothing of it but a copy of dist/ in another place. */
export async function deployed(t, source, remove = source) {
  const { code, stderr } = await leaven(t, source, ['build'])
  if (code !== 0) throw new Error(stderr)
  const root = join(folder(t), 'the server')
  cpSync(join(source, 'dist'), root, { recursive: true })
  rmSync(remove, { recursive: true })
  return { root, warnings: stderr.split(/^Warning: /m).slice(1) }
}
