// esbuild gives no syntax tree, but its output has a regular form. With template literals lowered to
// `concat`, every string is on one line, and only a division has a space after its slash.

const TOKEN =
  /"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'|\/\/.*|\/\*[^]*?\*\/|\/(?!=? )(?:[^/\\[\n]|\\.|\[(?:[^\]\\\n]|\\.)*\])+\/|^(?:export )?const\b|[\w$]+|\?\.|[=!<>+]=+|=>|\S/gm

export function tokensOf(code: string): string[] {
  return (code.match(TOKEN) ?? []).filter((token) => !/^\/[/*]/.test(token))
}

/** The text of each string among these. */
export function stringsAmong(tokens: readonly string[]): string[] {
  return tokens.filter(isString).map(unquoted)
}

/** esbuild follows a string, a choice of two, and a relative pattern, to every file that matches. */
export function isBundled(argument: readonly string[]): boolean {
  const shape = argument.map((token) => (isString(token) ? '"' : token)).join('')
  const strings = stringsAmong(argument)
  const isPattern = /^\.\.?\//.test(strings[0] ?? '') && /\.\w+$/.test(strings.at(-1) ?? '')
  return /^"(?:,|$)|\?":"$/.test(shape) || (shape.startsWith('"') && isPattern)
}

export function isString(token: string): boolean {
  return token.length > 1 && /^["']/.test(token)
}

export function unquoted(token: string): string {
  return token.slice(1, -1).replace(/\\(["'\\])/g, '$1')
}
