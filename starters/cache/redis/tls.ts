import { X509Certificate } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { isIP } from 'node:net'
import { resolve } from 'node:path'
import { checkServerIdentity, type ConnectionOptions, createSecureContext } from 'node:tls'
import { failure } from '../errors.ts'
import type { RedisSettings } from '../properties.ts'
import type { Address } from './servers.ts'

/** Reads and tries the files now, so that a bad one stops start-up and not each handshake. */
export function tlsOptions(
  ssl: RedisSettings['ssl'],
  nodes: readonly Address[],
  root: string,
): ConnectionOptions {
  const { bundle, trustCertificate, certificate, certificatePrivateKey, keyPassword } = ssl
  if (bundle) {
    throw failure(
      'LEAVEN_REDIS_SSL_INVALID',
      'leaven.redis.ssl.bundle is set, and bundles are not supported.',
      'Name the PEM files instead: leaven.redis.ssl.trust-certificate and, for a server that asks, ' +
        'leaven.redis.ssl.certificate and leaven.redis.ssl.certificate-private-key.',
    )
  }
  if (!certificate !== !certificatePrivateKey) {
    throw failure(
      'LEAVEN_REDIS_SSL_INVALID',
      'leaven.redis.ssl has only one of certificate and certificate-private-key.',
      "Set both for the client's own certificate. The server's authority goes in trust-certificate.",
    )
  }
  const ca = pemOf('trust-certificate', trustCertificate, root)
  const cert = pemOf('certificate', certificate, root)
  const key = pemOf('certificate-private-key', certificatePrivateKey, root)
  try {
    // Node passes over an authority that it cannot read.
    if (ca) new X509Certificate(ca)
    return {
      secureContext: createSecureContext({ ca, cert, key, passphrase: keyPassword }),
      ...(ca && { rejectUnauthorized: true }),
      // Sentinels and clusters name their servers by address, and certificates seldom do.
      checkServerIdentity(host, peer) {
        const isOfNode = nodes.some((node) => !checkServerIdentity(node.host, peer))
        return isOfNode ? undefined : checkServerIdentity(host, peer)
      },
    }
  } catch (error) {
    throw failure(
      'LEAVEN_REDIS_SSL_INVALID',
      `The settings under leaven.redis.ssl cannot be used: ${(error as Error).message}`,
      'Check that each is PEM, that the key belongs to the certificate, and its key-password.',
    )
  }
}

/** Node sends no server name by itself, and hosted servers route by it. */
export function addressedTo(
  host: string | undefined,
  tls: ConnectionOptions | undefined,
): ConnectionOptions | undefined {
  return tls && { ...tls, servername: host && !isIP(host) ? host : undefined }
}

function pemOf(name: string, location: string | undefined, root: string): string | undefined {
  if (!location) return undefined
  if (location.includes('-----BEGIN')) return location
  const file = resolve(root, location.trim().replace(/^(?:classpath:\/?|file:)/, ''))
  let problem = 'is not PEM'
  try {
    const text = readFileSync(file, 'utf8')
    if (text.includes('-----BEGIN')) return text
  } catch (error) {
    problem = `cannot be read (${(error as NodeJS.ErrnoException).code})`
  }
  // What is not a path may be the key itself, in a form that was not recognised.
  const shown = name !== 'certificate-private-key' && /\.\w{1,8}$/.test(file) ? ` ${file}` : ''
  throw failure(
    'LEAVEN_REDIS_SSL_INVALID',
    `The file${shown} of leaven.redis.ssl.${name} ${problem}.`,
    `Give a PEM file, or its text. A relative path starts at ${root}.`,
  )
}
