import { readFileSync } from 'node:fs'
import { resolve } from 'node:path'
import { createSecureContext, type TlsOptions } from 'node:tls'
import { failure } from '../errors.ts'
import type { ServerSettings } from '../properties.ts'

/** Reads and tries the certificate now, so that a bad one stops start-up and not each handshake. */
export function tlsOptions(ssl: ServerSettings['ssl'], root: string): TlsOptions {
  const { clientAuth = 'none', trustCertificate, ciphers, enabledProtocols = [] } = ssl
  if (clientAuth !== 'none' && !trustCertificate) {
    throw failure(
      'LEAVEN_SSL_INVALID',
      `server.ssl.client-auth is '${clientAuth}', and nothing says which certificates to trust.`,
      "Set server.ssl.trust-certificate to the PEM file of the authority that signs your clients'.",
    )
  }
  const versions = enabledProtocols.toSorted()
  const options: TlsOptions = {
    ...identity(ssl, root),
    ca: trustCertificate && read('trust-certificate', trustCertificate, root),
    requestCert: clientAuth !== 'none',
    rejectUnauthorized: clientAuth === 'need',
    ciphers: ciphers?.join(':'),
    minVersion: versions[0] ?? 'TLSv1.2',
    maxVersion: versions.at(-1) ?? 'TLSv1.3',
  }
  try {
    createSecureContext(options)
  } catch (error) {
    throw failure(
      'LEAVEN_SSL_INVALID',
      `The settings under server.ssl cannot be used: ${(error as Error).message}`,
      'Check the password, that the key belongs to the certificate, and that a key store is PKCS12.',
      error,
    )
  }
  return options
}

function identity(ssl: ServerSettings['ssl'], root: string): TlsOptions {
  const { certificate, certificatePrivateKey: key, keyStore, keyStorePassword, keyPassword } = ssl
  if (keyStore && !certificate && !key) {
    return { pfx: read('key-store', keyStore, root), passphrase: keyStorePassword ?? keyPassword }
  }
  if (certificate && key && !keyStore) {
    return {
      cert: read('certificate', certificate, root),
      key: read('certificate-private-key', key, root),
      passphrase: keyPassword,
    }
  }
  throw failure(
    'LEAVEN_SSL_INVALID',
    'HTTPS is on, and server.ssl does not name exactly one certificate with its key.',
    'Set server.ssl.certificate and server.ssl.certificate-private-key (PEM), or else ' +
      'server.ssl.key-store (PKCS12), or server.ssl.enabled=false. Bundles are not supported.',
  )
}

function read(name: string, location: string, root: string): Buffer {
  if (location.includes('-----BEGIN')) return Buffer.from(location)
  const file = resolve(root, location.trim().replace(/^(?:classpath:\/?|file:)/, ''))
  try {
    return readFileSync(file)
  } catch (error) {
    // What is not a path may be the key itself, in a form that was not recognised.
    const shown = name === 'certificate-private-key' ? '' : ` ${file}`
    throw failure(
      'LEAVEN_SSL_INVALID',
      `The file${shown} of server.ssl.${name} cannot be read (${(error as NodeJS.ErrnoException).code}).`,
      `Correct the path. A relative one starts at ${root}.`,
    )
  }
}
