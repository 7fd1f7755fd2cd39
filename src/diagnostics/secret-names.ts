const setOf = (words: string): ReadonlySet<string> => new Set(words.trim().split(/\s+/))

/** These mean a secret wherever they stand, also across words. */
const SECRET_PARTS =
  /passw(?:or)?d|passphrase|passcode|secret|token|credential|(?:api|access|private|signing|license)key/

/** `key`, and `masterkey`. These mean a secret unless a later word says what else is meant. */
const SECRET_ENDING = /(?:keys?|pass|pwd?)$/
const LOOKALIKES =
  /^(?:(?:survey|grease|tamper|spider|chaos)?mon|don|tur|(?:ice)?hoc|joc|whis|lac|[dhm]ic|smo|[hjp]o|flun|malar|san|val|hot|turn|low|latch|pub|public|sort|cache|foreign|partition)keys?$|^(?:\w*by|(?:en)?com|sur|tres|over|under|low|high|band|multi|ask)pass$/
const ATTRIBUTES = setOf(`
  algorithm alg alias attribute bits bindings case claim class code codes column columns count days
  delimiter deserializer dir directory domain enabled endpoint expiry expires features field fields
  figures file files folder format generator grade header host id ids interval layout len length limit
  location manager map mark max method min mode name names namespace order path paths pattern policy
  port prefix provider rate region required ring rotation score separator serializer set size space
  stdin store strategy suffix threshold through thru timeout ttl type types template title label price uri url usage user
  username vault version`)

/** These also name whole subjects, as in `jwt.issuer`, so only a variant may follow them. */
const SECRET_WORDS = setOf(
  'auth authorization basicauth bearer cookie cookies jwt pin otp totp salt pepper sig signature',
)
const VARIANTS = setOf(`
  v old new next prev previous current legacy backup primary secondary alt
  prod production live staging stage test dev value raw hex b base`)

/**
 * Whether a property, variable, header or query name suggests that its value is a secret.
 *
 * @example
 * ['DBPASS', 'STRIPE_KEY_V2', 'key-prefix', 'monkey'].map(isSecretName) // true, true, false, false
 */
export function isSecretName(name: string): boolean {
  const words = wordsOf(name)
  if (SECRET_PARTS.test(words.join(''))) return true
  if (SECRET_WORDS.has(words.findLast((word) => !VARIANTS.has(word)) ?? '')) return true
  const afterAttributes = words.slice(words.findLastIndex((word) => ATTRIBUTES.has(word)) + 1)
  return afterAttributes.some((word) => SECRET_ENDING.test(word) && !LOOKALIKES.test(word))
}

/** Whether the argument after this one is a secret: `--password`, but not `--password-file`. */
export function isSecretOption(argument: string): boolean {
  if (!/^--?(?!no-)[a-z][\w.-]*$/i.test(argument)) return false
  return isSecretName(argument) && !ATTRIBUTES.has(wordsOf(argument).at(-1)!)
}

function wordsOf(name: string): string[] {
  return name
    .replace(/([a-z\d])([A-Z])/g, '$1 $2')
    .toLowerCase()
    .split(/[^a-z]+/)
    .filter(Boolean)
}
