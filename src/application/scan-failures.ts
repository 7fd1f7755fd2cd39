import { dirname, isAbsolute } from 'node:path'
import { pathToFileURL } from 'node:url'
import { displayPath } from '../config/sources/locations.ts'
import type { Component } from '../container/bean.ts'
import { needsOf } from '../container/key.ts'
import { strongComponents } from '../container/strong-components.ts'
import { failure } from '../diagnostics/errors.ts'
import { codeOf, LeavenError, messageOf } from '../diagnostics/leaven-error.ts'
import { maskSecrets } from '../diagnostics/secrets.ts'
import { importChain, importsOf, moduleAt, specifiersOf, targetOf } from './imports.ts'
import { aliasTargets, tsconfigFor } from './tsconfig.ts'

const CIRCULAR = /before initialization|extends value undefined|in a cycle|circular import/
const BREAK_IT = 'Move what the modules need of each other to a file of its own.'
const ONLY_WITH_ESBUILD =
  'with esbuild installed, run it with `leaven dev` or `node --import leaven/register`.'

/** A module of the scan. `leaven build` notes the circle of imports that it leads into, if any. */
export interface ScannedModule {
  readonly file: string
  readonly load: (() => Promise<object>) & { readonly circle?: string }
}

export function failedToLoad(
  { file, load }: ScannedModule,
  error: unknown,
  root: string,
): LeavenError {
  const stack = error instanceof Error ? (error.stack ?? '') : ''
  const findCircle = (): string | undefined => load.circle ?? circleFrom(file, stack, root)
  if (error instanceof LeavenError) {
    const circle = CIRCULAR.test(error.action) && findCircle()
    if (!circle) return error
    const { code, message, action } = error
    return new LeavenError(code, `${message}\n${circle}`, { action, cause: error })
  }
  const message = `${displayPath(root, file)} failed to load: ${maskSecrets(messageOf(error))}`
  if (!CIRCULAR.test(messageOf(error))) {
    return failure('LEAVEN_SCAN_FAILED', message, remedyFor(error, root), error)
  }
  return failure(
    'LEAVEN_SCAN_FAILED',
    [message, findCircle()].filter(Boolean).join('\n'),
    `This is the mark of a circular import. ${BREAK_IT}`,
    error,
  )
}

/** Says what the graph would say of an undefined injection, and adds the files, which it cannot. */
export function refuseCircle(
  { name, site, inject }: Component,
  { file, load }: ScannedModule,
  root: string,
): void {
  const place = site.describe(root)
  const circle = load.circle ?? circleFrom(file, `${root}/${place}`, root)
  if (!circle) return
  const { field } = needsOf(inject).find(({ key }) => key === undefined)!
  throw failure(
    'LEAVEN_INJECT_UNDEFINED',
    `Bean '${name}' (${place}) injects '${field}', which is undefined. That is the mark of a ` +
      `circular import: the module that exports it had not finished loading.\n${circle}`,
    BREAK_IT,
  )
}

export function importsMain(file: string, main: string, root: string): LeavenError | undefined {
  const chain = importChain(file, main, true)?.map((link) => displayPath(root, link))
  if (!chain) return undefined
  return failure(
    'LEAVEN_SCAN_IMPORTS_MAIN',
    `A scanned module imports the main module, which is waiting for the scan: ${chain.join(' → ')}`,
    'Move what it needs out of the main module. To reach the application, inject Application.',
  )
}

export function nowhereToScan(folder: string): LeavenError {
  return failure(
    'LEAVEN_SCAN_FAILED',
    `The scan starts in ${folder}, which does not exist.`,
    'Name the main module by its import.meta.url. If a bundler has replaced that, bundle with `leaven build` instead.',
  )
}

/** The remedy for an import that Node.js cannot follow and a bundler can, if the error is of one. */
export function unresolvedImport(error: unknown, root: string): string | undefined {
  const [, named = '', importer] =
    /['"](.+?)['"].* imported from (.+)$/m.exec(messageOf(error)) ?? []
  if (!importer || !codeOf(error)?.startsWith('ERR_')) return undefined
  const folder = dirname(importer)
  const specifiers = specifiersOf(importer, true).filter((it) => targetOf(it, importer))
  const alias = specifiers.find((it) => it.startsWith(named) && aliasTargets(it, folder).length > 0)
  if (alias) {
    return (
      `'${alias}' is mapped in ${displayPath(root, tsconfigFor(folder)!.file)}, which Node.js ` +
      'does not read. Use "imports" in package.json instead, such as { "#src/*": "./src/*" }; ' +
      `or, ${ONLY_WITH_ESBUILD}`
    )
  }
  const target = isAbsolute(named) && moduleAt(named)
  if (!target) return undefined
  return (
    `Node.js needs the whole name of ${displayPath(root, target)}, whatever tsconfig.json allows. ` +
    `Write it in the import, or in "imports" in package.json; or, ${ONLY_WITH_ESBUILD}`
  )
}

function remedyFor(error: unknown, root: string): string {
  if (codeOf(error) === 'ERR_UNKNOWN_FILE_EXTENSION') {
    return 'This Node.js cannot run TypeScript. Use `leaven dev`, compile first, or use Node.js 22.18 or later.'
  }
  if (/^ERR_IMPORT_A.*_MISSING$/.test(codeOf(error) ?? '')) {
    return `Add \`with { type: 'json' }\` to the import; or, ${ONLY_WITH_ESBUILD}`
  }
  return (
    unresolvedImport(error, root) ??
    'Fix the module, or rename it so that the scan skips it. Start with --debug to see the stack.'
  )
}

/** Names the modules that import each other: those that `stack` passes through, or else the nearest. */
export function circleFrom(file: string, stack: string, root: string): string | undefined {
  const isInStack = (it: string): boolean =>
    stack.includes(`${it}:`) || stack.includes(`${pathToFileURL(it).href}:`)
  const tangles = strongComponents([file], importsOf).filter((members) => members.length > 1)
  const members = tangles.find((it) => it.some(isInStack)) ?? tangles.at(-1)
  if (!members) return undefined
  const [start] = members as [string]
  const circle = importChain(start, start)!
  const names = (files: string[]): string[] => files.map((it) => displayPath(root, it))
  const others = names(members.filter((it) => !circle.includes(it)))
  const rest = others.length > 0 ? `, and also through ${others.join(', ')}` : ''
  return `The imports go in a circle: ${names(circle).join(' → ')}${rest}`
}
