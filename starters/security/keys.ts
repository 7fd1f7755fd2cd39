import { createPrivateKey, createPublicKey, type KeyObject, randomBytes, subtle } from 'node:crypto'
import { readFile } from 'node:fs/promises'
import { resolve } from 'node:path'
import type * as Jose from 'jose'
import type { CheckContext, Config } from 'leaven'
import { failure } from './errors.ts'
import { reviewProvider } from './key-set.ts'
import type { JwtSettings } from './properties.ts'

export interface Keys {
  /** All that a token may name. The first one signs. */
  readonly algorithms: string[]
  /** Absent where an identity provider has the keys. */
  readonly verifying?: Jose.JWTVerifyGetKey
  readonly signing?: Jose.CryptoKey | KeyObject | undefined
}

const PREFIX = 'leaven.security.jwt'
const HMAC = ['HS256', 'HS384', 'HS512']

/** By the type or curve of a key, the usual algorithm first. */
const ASYMMETRIC: Readonly<Record<string, string[]>> = {
  rsa: ['RS256', 'RS384', 'RS512', 'PS256', 'PS384', 'PS512'],
  prime256v1: ['ES256'],
  secp384r1: ['ES384'],
  secp521r1: ['ES512'],
  ed25519: ['EdDSA', 'Ed25519'],
}

export async function loadKeys(
  settings: JwtSettings,
  config: Config,
  warn: CheckContext['warn'],
): Promise<Keys> {
  const { secret, publicKeyLocation, privateKeyLocation, jwkSetUri, issuerUri } = settings
  const named = (key: string): string => `${PREFIX}.${key} (${config.origin(`${PREFIX}.${key}`)})`
  refuseRivals(named, {
    secret,
    [publicKeyLocation === undefined ? 'private-key-location' : 'public-key-location']:
      publicKeyLocation ?? privateKeyLocation,
    'jwk-set-uri': jwkSetUri,
  })
  if (settings.issuer !== issuerUri) {
    refuseRivals(named, { issuer: settings.issuer, 'issuer-uri': issuerUri })
  }
  reviewClaims(settings, warn)

  if (secret !== undefined) return sharedSecret(Buffer.from(secret), settings, named('secret'))
  if ((publicKeyLocation ?? privateKeyLocation) !== undefined) {
    return keyPair(settings, config.root, named)
  }
  if ((jwkSetUri ?? issuerUri) !== undefined) {
    const all = Object.values(ASYMMETRIC).flat()
    const algorithms = pinned(settings, all, 'a key set', all)
    reviewProvider(settings, warn)
    return { algorithms }
  }
  warn(
    `${PREFIX}.secret is not set, so tokens are signed with a random key. ` +
      'They stop working when this process ends, and other instances refuse them.',
  )
  return sharedSecret(randomBytes(64), settings, 'the random secret')
}

function reviewClaims(settings: JwtSettings, warn: CheckContext['warn']): void {
  if (settings.audienceClaim !== 'aud' && settings.audiences.length === 0) {
    warn(`${PREFIX}.audience-claim has no effect, because ${PREFIX}.audiences is not set.`)
  }
  for (const [name, values] of Object.entries(settings.requiredClaims)) {
    if (values.length > 0) continue
    throw failure(
      'LEAVEN_SECURITY_RULE_INVALID',
      `${PREFIX}.required-claims.${name} lists no value, so no token could pass.`,
      'List the values that the claim may have.',
    )
  }
}

function refuseRivals(
  named: (key: string) => string,
  values: Record<string, string | undefined>,
): void {
  const set = Object.keys(values).filter((key) => values[key] !== undefined)
  if (set.length < 2) return
  throw failure(
    'LEAVEN_SECURITY_KEY_AMBIGUOUS',
    `${set.map(named).join(' and ')} are set together.`,
    'Keep one of them.',
  )
}

async function sharedSecret(secret: Buffer, settings: JwtSettings, name: string): Promise<Keys> {
  const algorithms = pinned(settings, HMAC, 'a secret')
  const keys = new Map<string, Jose.CryptoKey>()
  for (const algorithm of algorithms) {
    const bits = Number(algorithm.slice(2))
    if (secret.length < bits / 8) {
      throw failure(
        'LEAVEN_SECURITY_KEY_WEAK',
        `${name} is too short: ${algorithm} needs at least ${bits / 8} bytes.`,
        `Use a random one, such as the output of: openssl rand -base64 ${bits / 8}`,
      )
    }
    const hmac = { name: 'HMAC', hash: `SHA-${bits}` }
    keys.set(algorithm, await subtle.importKey('raw', secret, hmac, false, ['sign', 'verify']))
  }
  return { algorithms, verifying: ({ alg }) => keys.get(alg)!, signing: keys.get(algorithms[0]!) }
}

async function keyPair(
  settings: JwtSettings,
  root: string,
  named: (key: string) => string,
): Promise<Keys> {
  async function read(
    key: string,
    location: string | undefined,
    parse: (pem: Buffer) => KeyObject,
  ) {
    if (location === undefined) return undefined
    const file = resolve(root, location.replace(/^(?:classpath:\/?|file:)/, ''))
    try {
      return parse(await readFile(file))
    } catch (error) {
      const isUnread = error instanceof Error && 'syscall' in error
      // The value stays out of the message: a common mistake is to put the key itself there.
      const fault = isUnread ? 'names no readable file' : 'names a file that holds no such key'
      throw failure(
        'LEAVEN_SECURITY_KEY_INVALID',
        `${named(key)} ${fault}.`,
        `Give the path of an unencrypted PEM file. A relative path starts at ${root}.`,
      )
    }
  }

  const signing = await read('private-key-location', settings.privateKeyLocation, createPrivateKey)
  const stated = await read('public-key-location', settings.publicKeyLocation, createPublicKey)
  const key = stated ?? createPublicKey(signing!)
  const name = named(stated ? 'public-key-location' : 'private-key-location')
  if (signing && !createPublicKey(signing).equals(key)) {
    throw failure(
      'LEAVEN_SECURITY_KEY_AMBIGUOUS',
      `${name} and ${named('private-key-location')} are not a pair.`,
      'Remove the public key: it is derived from the private one.',
    )
  }
  const { namedCurve, modulusLength = Infinity } = key.asymmetricKeyDetails ?? {}
  const kind = namedCurve ?? key.asymmetricKeyType ?? 'unknown'
  const suitable = ASYMMETRIC[kind]
  if (!suitable) {
    throw failure(
      'LEAVEN_SECURITY_KEY_INVALID',
      `${name} is a key of the kind '${kind}', which cannot verify tokens.`,
      'Use an RSA, P-256, P-384, P-521 or Ed25519 key.',
    )
  }
  if (modulusLength < 2048) {
    throw failure(
      'LEAVEN_SECURITY_KEY_WEAK',
      `${name} is an RSA key of ${modulusLength} bits.`,
      'Use one of at least 2048 bits.',
    )
  }
  // Ed25519 is one algorithm with two names.
  const usual = kind === 'ed25519' ? suitable : undefined
  return { algorithms: pinned(settings, suitable, name, usual), verifying: () => key, signing }
}

/** The key decides which algorithms count. A token's own header never does. */
function pinned(
  { jwsAlgorithms }: JwtSettings,
  suitable: readonly string[],
  keyName: string,
  usual = suitable.slice(0, 1),
): string[] {
  const misfit = jwsAlgorithms.find((algorithm) => !suitable.includes(algorithm))
  if (misfit === undefined) return [...(jwsAlgorithms.length > 0 ? jwsAlgorithms : usual)]
  throw failure(
    'LEAVEN_SECURITY_KEY_INVALID',
    `${PREFIX}.jws-algorithms holds '${misfit}', which does not suit ${keyName}.`,
    `Choose from ${suitable.join(', ')}, or leave the property out.`,
  )
}
