// Secrets that are known by their own shape. Requests can bring any text here, so each pattern
// either starts only where a run of its characters starts, or consumes all that it has scanned.
// `x{8}x*` stands for `x{8,}`, which overflows V8's stack on a run of some megabytes.
import { isSecretName } from './secret-names.ts'

export const MASK = '******'

const anyOf = (...patterns: RegExp[]): string => `(?:${patterns.map((it) => it.source).join('|')})`
const WORD_START = anyOf(/(?<![\w-])/, /(?<=%[\dA-F]{2}|\\[nrt])/)

/** A key that was cut off has no last line, and takes the rest of the message with it. */
const ARMOURED_KEY =
  /(?:-{4,5} ?BEGIN[ +][A-Z\d +]{0,40}(?:PRIVATE|SECRET)[ +]KEY|PuTTY-User-Key-File-)[^]*?(?:-{4,5} ?END[ +][A-Z\d +]{0,60}-{4,5}|(?=\n {4}at )|$)/g

/** How private keys begin in Base64. Certificates and public keys begin otherwise. */
const KEY_OPENING = anyOf(
  /MII[\w+/]{2}[AQgw]IBA|MI[GH][\w+/]AgE[AB]|M[A-H][\w+/]CAQ[AE]/, // DER: a sequence, then a version
  /MI[\w+/]{4,6}(?:GCSqGSIb3DQEFD|BgkqhkiG9w0BBQ0)/, // the same, encrypted: PBES2's identifier
  /b3BlbnNzaC1rZXktdjE/, // openssh-key-v1
  /LS0tLS1CRUdJTi(?!BDRVJUSUZJQ0FURS|BQVUJMSUM)/, // a whole PEM file, encoded once more
)
const NEXT_LINE = anyOf(
  /(?:\r?\n|(?:\\r)?\\n) {0,16}(?!at )[\w+/=]+/,
  / [\w+/]{16}[\w+/]*=*| [\w+/]+=+/,
)
const BARE_KEY = new RegExp(
  `${WORD_START}${KEY_OPENING}[\\w+/=]{20}[\\w+/=]*${NEXT_LINE}{0,1000}`,
  'g',
)
const JWK_PART = /("(?:d|p|q|dp|dq|qi|k)\\?": ?\\?")[\w-]+/g

const TOKEN = new RegExp(
  WORD_START +
    anyOf(
      /eyJ[\w-]{8}[\w-]*\.[\w-]*\.[\w-]*(?:\.[\w-]+){0,2}/, // JWT and JWE
      /(?:gh[opsur]_|github_pat_|gl(?:pat|dt|rt|ptt)-|dckr_pat_|pypi-Ag)[\w-]{16}[\w-]*/,
      /(?:[rs]k_(?:live|test)_|whsec_|shp(?:at|ca|ss)_|do[opr]_v1_|xox[abeprs]-|xapp-\d)[\w-]{10}[\w-]*/,
      /(?:npm|hf)_[A-Za-z\d]{30}[A-Za-z\d]*|sk-(?=[\w-]{0,60}[A-Z\d])[\w-]{20}[\w-]*/,
      /(?:AKIA|ASIA)[A-Z\d]{16}\b|(?:AIza|GOCSPX-|AGE-SECRET-KEY-)[\w-]{20}[\w-]*/,
      /(?:ya29|hv[bs]|SG)\.[\w-]{16}[\w.-]*/,
    ),
  'g',
)
const WEBHOOK = /(hooks\.slack\.com\/\w{1,16}\/|discord(?:app)?\.com\/api\/webhooks\/)[\w/-]+/g
/** How `fetch` refuses a header's value, such as a key with a line end in it. */
const REFUSED_HEADER = /(Headers\.\w{3,6}: ")[^]*?(?=" is an invalid header|$)/g

/** `host:8080/@ada` has a port, not a password, where a URL is known to be read that way. */
const USER_AND_PASSWORD =
  /:\/\/([^\s:/?#["]*):(?!(?<=(?:https?|wss?):\/\/[^:]*:|@[^:]*:)\d{1,5}(?:[/?#"]|,\w{1,16}:\/\/))(\S*)/g
const USER_ALONE = /:\/\/([^\s:/?#@"]+)@/g
const SCHEME_WITH_TOKENS = /(?:https?|wss?|nats)$/i

/** `Bearer realm="shop"` is a challenge. */
const AUTHORIZATION =
  /\b(bearer|basic|token|apikey|negotiate|ntlm)([ \t]+|%20)(?![a-z_]{1,20}=["\w\\])(?!bearer |basic )([\w~+/-][\w.~+/|:%-]*=*)/gi

/** Hides private keys, with or without their armour. */
export function maskPrivateKeys(text: string): string {
  const masked = text.replace(ARMOURED_KEY, MASK).replace(BARE_KEY, MASK)
  return masked.includes('"kty') ? masked.replace(JWK_PART, `$1${MASK}`) : masked
}

/** Hides private keys, well-known tokens, and the credentials of URLs and `Authorization` values. */
export function maskForms(text: string): string {
  return maskUserInfo(maskPrivateKeys(text))
    .replace(TOKEN, MASK)
    .replace(WEBHOOK, `$1${MASK}`)
    .replace(REFUSED_HEADER, `$1${MASK}`)
    .replace(AUTHORIZATION, (whole, scheme: string, gap: string, value: string) =>
      isCredential(scheme.toLowerCase(), value, whole.length === text.trim().length)
        ? scheme + gap + MASK
        : whole,
    )
}

function maskUserInfo(text: string): string {
  if (!text.includes('@')) return text
  return text
    .replace(USER_AND_PASSWORD, (whole, user: string, rest: string) => {
      // The last one, because people do not escape their passwords.
      const end = rest.lastIndexOf('@')
      if (end < 0) return whole
      const isToken = looksRandom(user) || /^(?:x-oauth-basic)?@/.test(rest)
      return `://${isToken ? MASK : user}:${MASK}${rest.slice(end)}`
    })
    .replace(USER_ALONE, (whole, user: string, at: number, all: string) => {
      const scheme = all.slice(Math.max(0, at - 6), at)
      // Redis's clients take a lone word for the password.
      if (/rediss?$/i.test(scheme)) return `://${MASK}@`
      const mayBeToken = SCHEME_WITH_TOKENS.test(scheme)
      const isName = /^[A-Z]?[a-z.]{1,12}$/.test(user) && !isSecretName(user)
      return looksRandom(user) || (mayBeToken && !isName) ? `://${MASK}@` : whole
    })
}

/** Tells `Basic dXNlcjpwdw==` from `Basic plan`, and `Bearer a1b2` from `the bearer of news`. */
function isCredential(scheme: string, value: string, standsAlone: boolean): boolean {
  if (scheme === 'bearer') {
    if (standsAlone) return !/^(?:tokens?|auth|authentication)$/i.test(value)
    return !/^(?:[A-Z]?[a-z]{1,15}|[A-Z]{1,6})[.:]?$/.test(value)
  }
  if (scheme !== 'basic') return looksRandom(value)
  const isPair = /^[^\p{Cc}\uFFFD]+:[^\p{Cc}\uFFFD]*$/u.test(
    Buffer.from(value.slice(0, 256), 'base64').toString(),
  )
  return isPair || (value.length >= 12 && /[a-z]/.test(value) && /\d|[a-z][A-Z]/.test(value))
}

/** A long run of letters with digits or in mixed case, or a UUID. */
function looksRandom(text: string): boolean {
  const runs = text.match(/[A-Za-z\d+/]{16,256}|[\da-f-]{36}/g) ?? []
  return runs.some((run) => /\d|[a-z][A-Z]{2}/.test(run))
}
