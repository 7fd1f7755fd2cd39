import type { JWTPayload } from 'jose'
import { parseDuration } from 'leaven'
import { HttpError } from 'leaven/web'
import { failure } from './errors.ts'
import type { Principal } from './principal.ts'
import type { JwtSettings } from './properties.ts'
import type { TokenContents } from './tokens.ts'

export function payloadOf(contents: TokenContents, settings: JwtSettings): JWTPayload {
  const { subject, roles = [], claims = {}, ttl = settings.ttl } = contents
  const { audiences, audienceClaim, subjectClaim, rolesClaim } = settings
  const refuse = (fault: string, action: string): Error =>
    failure('LEAVEN_TOKEN_NOT_ISSUED', `A token cannot be issued: ${fault}.`, action)
  if (typeof subject !== 'string' || subject === '') {
    throw refuse('it has no subject', "Pass a string, as in issue({ subject: '42' }).")
  }
  const lifetime = (typeof ttl === 'string' ? parseDuration(ttl) : ttl) ?? NaN
  if (!Number.isFinite(lifetime) || lifetime < 1000) {
    throw refuse(`its ttl is '${ttl}'`, "Give a second or more, in milliseconds or like '15m'.")
  }
  const now = Math.floor(Date.now() / 1000)
  const own = {
    iss: settings.issuer ?? settings.issuerUri,
    [audienceClaim]: audiences.length > 1 ? [...audiences] : audiences[0],
    sub: subject,
    [subjectClaim]: subject,
    [rolesClaim]: roles.length > 0 ? roles : undefined,
    iat: now,
    exp: now + Math.ceil(lifetime / 1000),
  }
  // Claims often come from a user's record, which must not be able to grant itself a role.
  const taken = [...Object.keys(own), rolesClaim.split('.')[0]!].find((it) => it in claims)
  const required = requiredOf(settings).map(([name, values]) => [name, values[0]])
  const stated = Object.entries({ ...claims, ...own }).filter(([, value]) => value !== undefined)
  if (taken === undefined) return Object.fromEntries([...required, ...stated])
  throw refuse(
    `'${taken}' is among its further claims`,
    'Use subject, roles and ttl, and the properties for the issuer and the audiences.',
  )
}

/** Throws a 401 unless the claims are what the settings ask for. */
export function principalOf(claims: JWTPayload, settings: JwtSettings): Principal {
  const { audiences, audienceClaim } = settings
  const required = requiredOf(settings)
  if (audiences.length > 0) required.unshift([audienceClaim, audiences])
  for (const [name, values] of required) {
    const held: unknown[] = [claimAt(claims, name)].flat()
    const texts = held.map((value) => (isScalar(value) ? String(value) : undefined))
    if (!values.some((value) => texts.includes(value))) throw unacceptable(name)
  }
  const subject = claimAt(claims, settings.subjectClaim)
  if ((typeof subject !== 'string' || subject === '') && !Number.isSafeInteger(subject)) {
    throw unacceptable(settings.subjectClaim)
  }
  const granted = claimAt(claims, settings.rolesClaim)
  const listed: unknown[] = typeof granted === 'string' ? granted.split(' ') : [granted].flat()
  const roles = listed.filter((role): role is string => typeof role === 'string' && role !== '')
  return { subject: String(subject), roles, claims }
}

function requiredOf({ requiredClaims }: JwtSettings): [name: string, values: readonly string[]][] {
  return Object.entries(requiredClaims)
}

function isScalar(value: unknown): value is string | number | boolean {
  return ['string', 'number', 'boolean'].includes(typeof value)
}

function unacceptable(claim: string): HttpError {
  return new HttpError(401, `The token has no acceptable '${claim}' claim`)
}

/** A name with dots is a claim of that very name, such as a URL, or else a path. */
function claimAt(claims: object, name: string): unknown {
  const steps = Object.hasOwn(claims, name) ? [name] : name.split('.')
  return steps.reduce<unknown>(
    (value, step) => Object.getOwnPropertyDescriptor(value ?? {}, step)?.value,
    claims,
  )
}
