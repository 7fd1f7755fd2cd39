import { readFileSync } from 'node:fs'
import { SourceMap, type SourceMapPayload } from 'node:module'
import { dirname, isAbsolute, join, relative, resolve, sep } from 'node:path'
import { fileURLToPath } from 'node:url'
import { installation } from './installation.ts'

/** The place in the user's code where something was declared. */
export interface Site {
  /** Such as `src/users.ts:12`, relative to `root`; `leaven` for what is built in. */
  describe(root: string): string
}

interface Position {
  readonly file: string
  readonly line: number
  readonly column: number
}

const FRAME = /(?:\(|at (?:async )?)((?:file:\/\/|\/|[A-Za-z]:\\).*):(\d+):(\d+)\)?$/
const OWN_FOLDERS = ['dist', 'src', 'starters'].map((name) => join(installation, name) + sep)
const sourceMaps = new Map<string, SourceMap | undefined>()

/**
 * Remembers who called into Leaven, for error messages. Capturing is cheap: the stack is formatted
 * and source maps are read only if the site is described.
 */
export function callSite(): Site {
  const limit = Error.stackTraceLimit
  Error.stackTraceLimit = 5
  const trace = new Error()
  Error.stackTraceLimit = limit
  return {
    describe(root) {
      const position = callerIn(trace.stack ?? '')
      if (!position) return 'leaven'
      return `${relative(root, position.file).replaceAll(sep, '/')}:${position.line}`
    },
  }
}

function callerIn(stack: string): Position | undefined {
  for (const frame of stack.split('\n')) {
    const [, location, line, column] = FRAME.exec(frame) ?? []
    if (location === undefined) continue
    const file = location.startsWith('file:') ? fileURLToPath(location) : location
    if (isOwn(file)) continue
    // In a bundle, only the source map tells Leaven's frames from the application's.
    const position = inSource({ file, line: Number(line), column: Number(column) })
    if (!position || !isOwn(position.file)) return position
  }
  return undefined
}

function isOwn(file: string): boolean {
  return OWN_FOLDERS.some((folder) => file.startsWith(folder))
}

/** Compiled code is traced to its source even when Node runs without `--enable-source-maps`. */
function inSource(position: Position): Position | undefined {
  const entry = sourceMapOf(position.file)?.findEntry(position.line - 1, position.column - 1)
  if (!entry) return position
  // The bundler's own code, which has no source, was loading one of Leaven's modules.
  if (!('originalSource' in entry)) return undefined
  const source = entry.originalSource
  return {
    file: isAbsolute(source) ? source : resolve(dirname(position.file), source),
    line: entry.originalLine + 1,
    column: entry.originalColumn + 1,
  }
}

function sourceMapOf(file: string): SourceMap | undefined {
  if (!sourceMaps.has(file)) {
    try {
      const payload = JSON.parse(readFileSync(`${file}.map`, 'utf8')) as SourceMapPayload
      sourceMaps.set(file, new SourceMap(payload))
    } catch {
      sourceMaps.set(file, undefined)
    }
  }
  return sourceMaps.get(file)
}
