import type { ErrorCode } from 'yaml'
import type { LeavenError } from '../../diagnostics/leaven-error.ts'
import { syntaxError } from './text.ts'

type Explanation = readonly [problem: string, action: string]

const QUOTE = 'Put the value in quotes.'
const ALIGN = 'Indent the keys of one level alike, and put a space after each colon.'

export const NO_BREAK_SPACE: Explanation = [
  'the line has a no-break space, as text copied from a web page often does.',
  'Replace it with an ordinary space.',
]

const BY_CODE: Readonly<Partial<Record<ErrorCode, Explanation>>> = {
  TAB_AS_INDENT: ['a tab is used for indentation.', 'YAML allows only spaces: replace the tab.'],
  BAD_INDENT: ['the indentation does not fit.', ALIGN],
  BAD_DQ_ESCAPE: [
    'a backslash inside double quotes starts an escape that YAML does not know.',
    'Use single quotes, or write \\\\ for a backslash.',
  ],
  BAD_SCALAR_START: ['a value starts with a character that YAML reserves.', QUOTE],
  BAD_ALIAS: ["a value starts with '*' or '&', which YAML reserves.", QUOTE],
  TAG_RESOLVE_FAILED: ["a value starts with '!', which YAML reads as a tag.", QUOTE],
  BLOCK_AS_IMPLICIT_KEY: [
    "a value holds ': ', or the next key is indented too far.",
    `${QUOTE} ${ALIGN}`,
  ],
  MULTILINE_IMPLICIT_KEY: ['a key lacks its colon.', ALIGN],
  MISSING_CHAR: [
    'a colon, a comma or a space is missing.',
    `Write 'key: value', and commas between the items in brackets. Put text with special characters in quotes.`,
  ],
}

/** Puts a parser's error in our own words. Its messages can quote the source, secrets included. */
export function explainYamlError(
  code: ErrorCode,
  text: string,
  offset: number,
  origin: string,
): LeavenError {
  const start = text.lastIndexOf('\n', Math.max(offset - 1, 0)) + 1
  const line = text.slice(start, start + 1000).split('\n', 1)[0]!
  const [problem, action] = explainLine(line) ??
    BY_CODE[code] ?? [
      'this is not valid YAML.',
      `${ALIGN} Put a value that has special characters in quotes.`,
    ]
  return syntaxError(origin, problem, action)
}

/** `metIn` is the line of a mark that would close it, and that more text follows. */
export function notClosed(mark: 'quote' | 'bracket', origin: string, metIn?: number): LeavenError {
  const or = metIn === undefined ? '' : `, or text follows the one that closes it in line ${metIn}`
  return syntaxError(
    origin,
    `the ${mark} that opens here is not closed${or}.`,
    `Close the ${mark}. If it is part of the value, put the value in ${mark === 'quote' ? 'the other kind of ' : ''}quotes.`,
  )
}

function explainLine(line: string): Explanation | undefined {
  if (/^ *\t/.test(line)) return BY_CODE.TAB_AS_INDENT
  if (/^ *\u00a0|:\u00a0/.test(line)) return NO_BREAK_SPACE
  if (/^(?:<{7}|={7}|>{7})/.test(line)) {
    return ['the file holds a merge conflict.', 'Resolve the conflict and remove its markers.']
  }
  if (line.startsWith('```')) return ['the line is a Markdown fence.', 'Remove the lines with ```.']
  const [, name] = /^\s*([\w.-]+):\S/.exec(line) ?? []
  if (name) {
    return [`there is no space after '${name}:'.`, `Put a space after the colon: '${name}: ...'.`]
  }
  const [, token] = /[:-] +(@[\w.-]+@)\s*(?:#.*)?$/.exec(line) ?? []
  if (!token) return undefined
  return [
    `${token} is a Maven resource token, which only a Maven build fills in.`,
    'Write the value itself, or a placeholder such as ${NAME}.',
  ]
}
