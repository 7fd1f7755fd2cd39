import Module from 'node:module'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { unresolvedImport } from '../../application/scan-failures.ts'
import { locatePackage } from '../../autoconfigure/discovery.ts'
import { failure } from '../../diagnostics/errors.ts'
import { installation } from '../../diagnostics/installation.ts'
import type { LeavenError } from '../../diagnostics/leaven-error.ts'

// Node.js 22.15 added hooks that need no thread. The types are those of Node.js 20.
const { registerHooks } = Module as { registerHooks?: (hooks: unknown) => void }

/** Lets this process import TypeScript: through esbuild, or else through Node.js itself. */
export function enableTypeScript(): void {
  requireTypeScript()
  if (!hasEsbuild()) return registerHooks?.({ resolve: explainingFailure })
  process.setSourceMapsEnabled(true)
  const hooks = join(installation, 'dist/src/cli/typescript/hooks.js')
  if (registerHooks) registerHooks(Module.createRequire(hooks)(hooks))
  else Module.register(pathToFileURL(hooks))
}

/** The scan explains its own failures. This reaches the imports of the main module and of tests. */
function explainingFailure(
  specifier: string,
  context: unknown,
  next: (specifier: string, context: unknown) => unknown,
): unknown {
  try {
    return next(specifier, context)
  } catch (error) {
    const remedy = unresolvedImport(error, process.cwd())
    if (!remedy || !(error instanceof Error)) throw error
    throw Object.assign(new Error(`${error.message}\n${remedy}`), error)
  }
}

export function canRunTypeScript(): boolean {
  return hasEsbuild() || Boolean((process.features as { typescript?: unknown }).typescript)
}

export function requireTypeScript(): void {
  if (!canRunTypeScript()) throw needsEsbuild(`Running TypeScript on Node.js ${process.version}`)
}

export function hasEsbuild(): boolean {
  return locatePackage('esbuild', installation) !== undefined
}

export function needsEsbuild(purpose: string): LeavenError {
  return failure(
    'LEAVEN_PACKAGE_MISSING',
    `${purpose} needs the package 'esbuild', which is not installed.`,
    'Run: npm install --save-dev esbuild',
  )
}
