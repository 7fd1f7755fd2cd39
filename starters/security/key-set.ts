import { createPublicKey } from 'node:crypto'
import type * as Jose from 'jose'
import { type CheckContext, type Logger, maskSecrets } from 'leaven'
import { HttpError } from 'leaven/web'
import { failure } from './errors.ts'
import type { JwtSettings } from './properties.ts'

const LOOPBACK = /^(?:localhost|127(?:\.\d+){3}|\[::1\])$/
/** Real key sets and metadata have a few kilobytes. */
const MOST_BYTES = 1024 * 1024

/**
 * The keys of an identity provider, fetched when first needed. jose's own remote set cannot tell an
 * outage from a bad token, and asks a failing provider again for every request.
 */
export function remoteKeySet(
  jose: typeof Jose,
  settings: JwtSettings,
  logger: Logger,
): Jose.JWTVerifyGetKey {
  const { ttl, cooldown } = settings.keySet
  const { origin, pathname } = new URL(settings.jwkSetUri ?? settings.issuerUri!)
  const source = origin + pathname
  let keys: Jose.JWTVerifyGetKey | undefined
  let fetching: Promise<Jose.JWTVerifyGetKey> | undefined
  let outage: HttpError | undefined
  let leftOut = ''
  let freshUntil = 0
  let quietUntil = 0

  async function load(): Promise<Jose.JWTVerifyGetKey> {
    try {
      const all = (await fetchKeySet(settings)).keys
      if (!Array.isArray(all)) throw new Error('the answer is not a key set')
      const unfit = all.filter(isUnfit)
      keys = jose.createLocalJWKSet({ keys: all.filter((key) => !unfit.includes(key)) })
      const names = JSON.stringify(unfit.map(({ kid }) => kid))
      if (unfit.length > 0 && names !== leftOut) {
        logger.warn(`Some keys of ${source} are weak or damaged, and are left out: ${names}`)
      }
      leftOut = names
      freshUntil = performance.now() + ttl
      outage = undefined
      return keys
    } catch (cause) {
      logger.error(`The keys of ${source} cannot be fetched: ${maskSecrets(reasonOf(cause))}`)
      quietUntil = performance.now() + cooldown
      outage = new HttpError(503, 'Tokens cannot be verified at the moment', {
        headers: { 'retry-after': String(Math.max(1, Math.ceil(cooldown / 1000))) },
        cause,
      })
      throw outage
    } finally {
      fetching = undefined
    }
  }

  async function refresh(): Promise<Jose.JWTVerifyGetKey> {
    if (outage && performance.now() < quietUntil) throw outage
    return (fetching ??= load())
  }

  return async (header, token) => {
    if (!keys || performance.now() >= freshUntil) return (await refresh())(header, token)
    try {
      return await keys(header, token)
    } catch (error) {
      if (!(error instanceof jose.errors.JWKSNoMatchingKey)) throw error
      // The provider may have a new key. But anyone can name one, so it is not asked every time.
      if (!fetching && !outage) {
        if (performance.now() < quietUntil) throw error
        quietUntil = performance.now() + cooldown
      }
      return (await refresh())(header, token)
    }
  }
}

/** Says at start-up what is wrong or risky in the settings. */
export function reviewProvider(
  { jwkSetUri, issuerUri, audiences }: JwtSettings,
  warn: CheckContext['warn'],
): void {
  const key = `leaven.security.jwt.${jwkSetUri ? 'jwk-set-uri' : 'issuer-uri'}`
  const url = URL.parse(jwkSetUri ?? issuerUri ?? '')
  if (!url || url.username || url.password) {
    throw failure(
      'LEAVEN_SECURITY_KEY_INVALID',
      `${key} is not a URL that can be fetched.`,
      'Give an http or https URL without a user name or password.',
    )
  }
  if (url.protocol === 'http:' && !LOOPBACK.test(url.hostname)) {
    warn(`${key} is not https: whoever can alter that traffic can forge tokens.`)
  }
  if (audiences.length === 0) {
    warn(
      'leaven.security.jwt.audiences is not set, so tokens that the provider issued for ' +
        'other services are accepted too.',
    )
  }
}

/** jose would fail on such a key as on a fault of the program, and not go on to the next. */
function isUnfit(key: Jose.JWK): boolean {
  if (!['RSA', 'EC', 'OKP'].includes(key.kty ?? '')) return false
  try {
    const { asymmetricKeyDetails } = createPublicKey({ key: { ...key }, format: 'jwk' })
    return (asymmetricKeyDetails?.modulusLength ?? Infinity) < 2048
  } catch {
    return true
  }
}

async function fetchKeySet(settings: JwtSettings): Promise<Jose.JSONWebKeySet> {
  const signal = AbortSignal.timeout(Math.ceil(settings.keySet.timeout))
  return fetchJson(settings.jwkSetUri ?? (await discover(settings.issuerUri!, signal)), signal)
}

/** OpenID Connect discovery, or else RFC 8414's. */
async function discover(issuer: string, signal: AbortSignal): Promise<string> {
  type Metadata = { issuer?: unknown; jwks_uri?: unknown }
  const { origin, pathname, protocol } = new URL(issuer)
  const path = pathname.replace(/\/$/, '')
  const ask = (place: string): Promise<Metadata> => fetchJson(origin + place, signal)
  const metadata = await ask(`${path}/.well-known/openid-configuration`).catch((error: unknown) =>
    ask(`/.well-known/oauth-authorization-server${path}`).catch(() => Promise.reject(error)),
  )
  if (metadata.issuer !== issuer) {
    throw new Error(`it calls itself ${JSON.stringify(metadata.issuer)}, and not "${issuer}"`)
  }
  const location = URL.parse(String(metadata.jwks_uri))
  if (location && ['https:', protocol].includes(location.protocol)) return location.href
  throw new Error('its metadata has no jwks_uri, or one that is not https')
}

async function fetchJson<Expected>(url: string, signal: AbortSignal): Promise<Expected> {
  const headers = { accept: 'application/json, application/jwk-set+json' }
  const response = await fetch(url, { signal, headers, redirect: 'manual' })
  const { pathname } = new URL(url)
  if (response.status !== 200) {
    await response.body?.cancel()
    throw new Error(`${pathname} answered with status ${response.status}`)
  }
  const chunks: Uint8Array[] = []
  let bytes = 0
  for await (const chunk of response.body!) {
    if ((bytes += chunk.length) > MOST_BYTES) throw new Error(`${pathname} sent more than 1 MB`)
    chunks.push(chunk)
  }
  // Both callers check the shape of what they get.
  return JSON.parse(new TextDecoder().decode(Buffer.concat(chunks))) as Expected
}

/** `fetch` says only "fetch failed"; the reason is its cause. */
function reasonOf(error: unknown): string {
  if (!(error instanceof Error)) return String(error)
  return error.cause instanceof Error ? `${error.message}: ${reasonOf(error.cause)}` : error.message
}
