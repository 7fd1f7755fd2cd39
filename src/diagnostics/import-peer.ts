import { failure } from './errors.ts'
import { codeOf, messageOf } from './leaven-error.ts'

/**
 * Imports an optional peer dependency, or fails with the command that installs it. The import is
 * passed as a function so that bundlers can see it.
 *
 * @example
 * const jose = await importPeer('jose', () => import('jose'), 'Verifying tokens')
 */
export async function importPeer<Module>(
  name: string,
  load: () => Promise<Module>,
  purpose: string,
): Promise<Module> {
  try {
    return await load()
  } catch (error) {
    const missing = codeOf(error)?.endsWith('MODULE_NOT_FOUND')
    if (!missing || !messageOf(error).includes(`'${name}`)) throw error
    throw failure(
      'LEAVEN_PACKAGE_MISSING',
      `${purpose} needs the package '${name}', which is not installed.`,
      `Run: npm install ${name}`,
      error,
    )
  }
}
