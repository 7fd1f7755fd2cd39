export const MASK = '******'

const SECRET_WORDS = new Set(
  'pw pwd pass key keys auth authorization cookie jwt pin otp salt sig signature'.split(' '),
)
const SECRET_PARTS =
  /passw(?:or)?d|passphrase|secret|token|credential|(?:api|access|private|signing|license)key/
const USER_INFO = /(:\/\/[^\s:/@]{0,256}:)\S{0,2048}@/g
const ASSIGNMENT = /(?<![\w.-])([\w.-]{1,100})("?\s{0,4}[=:]\s{0,4})("(?:[^"\\]|\\.)*"|[^\s&;,]+)?/g

/** Whether a property, variable, header or query name suggests that its value is a secret. */
export function isSecretName(name: string): boolean {
  const words = name
    .replace(/([a-z\d])([A-Z])/g, '$1 $2')
    .toLowerCase()
    .split(/[^a-z]+/)
    .filter(Boolean)
  return SECRET_WORDS.has(words.at(-1) ?? '') || SECRET_PARTS.test(words.join(''))
}

/**
 * Hides the secrets that text carries: passwords inside URLs, and the values of secret-looking
 * names in `name=value` and `"name": "value"` pairs.
 *
 * @example
 * maskSecrets('mysql://app:hunter2@db/shop') // 'mysql://app:******@db/shop'
 */
export function maskSecrets(text: string): string {
  return maskAssignments(text.includes('@') ? text.replace(USER_INFO, `$1${MASK}@`) : text)
}

function maskAssignments(text: string): string {
  const pattern = new RegExp(ASSIGNMENT)
  let masked = ''
  let copied = 0
  for (let match = pattern.exec(text); match; match = pattern.exec(text)) {
    const [, name = '', separator = '', value] = match
    const start = match.index + name.length + separator.length
    // A bare colon is prose ("invalid token: expired"), not an assignment.
    const assigns = separator.includes('=') || separator.startsWith('"')
    if (value !== undefined && assigns && isSecretName(name)) {
      masked += text.slice(copied, start) + (value.startsWith('"') ? `"${MASK}"` : MASK)
      copied = pattern.lastIndex
    } else {
      // The value may hold assignments of its own: url=jdbc:mysql://db?password=x
      pattern.lastIndex = start
    }
  }
  return masked + text.slice(copied)
}
