import { randomBytes, scrypt, timingSafeEqual } from 'node:crypto'
import { HttpError } from 'leaven/web'
import { failure } from './errors.ts'
import type { Passwords } from './passwords.ts'
import type { SecuritySettings } from './properties.ts'

interface Recipe {
  /** The base-2 logarithm of N. */
  readonly ln: number
  readonly r: number
  readonly p: number
  readonly salt: Buffer
}

/** The PHC string format. Both parts are Base64 without padding; the key has 16 bytes or more. */
const FORMAT =
  /^\$scrypt\$ln=([1-9]\d?),r=([1-9]\d?),p=([1-9]\d?)\$([A-Za-z\d+/]+)\$([A-Za-z\d+/]{22,})$/
const KEY_BYTES = 32
const MOST_MEMORY = 2 ** 30

export function scryptPasswords(settings: SecuritySettings['passwords']): Passwords {
  const current = { ln: settings.cost, r: 8, p: 3 }
  const inTurn = turns(settings)

  function derive(password: string, { ln, r, p, salt }: Recipe, bytes: number): Promise<Buffer> {
    // The same password, typed on another keyboard, can arrive as other code points.
    const text = password.normalize('NFKC')
    const options = { N: 2 ** ln, r, p, maxmem: 2 * MOST_MEMORY }
    return inTurn(
      () =>
        new Promise((resolve, reject) => {
          scrypt(text, salt, bytes, options, (error, key) => (error ? reject(error) : resolve(key)))
        }),
    )
  }

  async function hash(password: string): Promise<string> {
    const { ln, r, p } = current
    const salt = randomBytes(16)
    const key = await derive(password, { ...current, salt }, KEY_BYTES)
    return `$scrypt$ln=${ln},r=${r},p=${p}$${base64(salt)}$${base64(key)}`
  }

  return {
    hash,
    async verify(password, stored) {
      if (stored === undefined || stored === null) return hash(password).then(() => false)
      const { key, ...recipe } = parse(stored)
      return timingSafeEqual(await derive(password, recipe, key.length), key)
    },
    needsRehash(stored) {
      const { ln, r, p } = parse(stored)
      return ln !== current.ln || r !== current.r || p !== current.p
    },
  }
}

function parse(hash: string): Recipe & { readonly key: Buffer } {
  const [, ...parts] = FORMAT.exec(hash) ?? []
  const [ln = 0, r = 0, p = 0] = parts.slice(0, 3).map(Number)
  const [salt, key] = parts.slice(3).map((part) => Buffer.from(part, 'base64'))
  if (salt && key && 128 * r * 2 ** ln <= MOST_MEMORY) return { ln, r, p, salt, key }
  throw failure(
    'LEAVEN_PASSWORD_HASH_INVALID',
    'A password hash is not of the form $scrypt$ln=…,r=…,p=…$salt$key, or needs over 1 GB to check.',
    'Pass the password first and the hash second, and check that its column holds 100 characters.',
  )
}

/** Files, DNS and token signatures share Node's few worker threads, so logins may not take all. */
function turns({ concurrency, maxWaiting }: SecuritySettings['passwords']) {
  const waiting: (() => void)[] = []
  let running = 0
  return async (work: () => Promise<Buffer>): Promise<Buffer> => {
    if (running < concurrency) running++
    else if (waiting.length < maxWaiting) await new Promise<void>((go) => waiting.push(go))
    else throw new HttpError(503, 'Too many passwords are waiting', { headers: RETRY_SOON })
    try {
      return await work()
    } finally {
      const next = waiting.shift()
      if (next) next()
      else running--
    }
  }
}

const RETRY_SOON = { 'retry-after': '1' }

function base64(bytes: Buffer): string {
  return bytes.toString('base64').replace(/=+$/, '')
}
