import type { Socket } from 'node:net'
import type * as Mysql from 'mysql2'
import type { Address } from '../url-addresses.ts'
import type { ServerTarget } from '../url.ts'
import { valueOptions } from './mysql-values.ts'

export type Driver = Pick<typeof Mysql, 'createConnection'>

/** Has mysql2 sign in over `socket`. */
export function clientFor(
  driver: Driver,
  target: ServerTarget,
  { host, port, socketPath }: Address,
  socket: Socket,
): Mysql.Connection {
  const { user, password, database, tls } = target
  return driver.createConnection({
    // mysql2 gives TLS no name for an IP address, and Node.js would check the certificate for 'localhost'.
    stream: Object.assign(socket, { _host: host }),
    host,
    port,
    // It tells the driver that the password may be sent without TLS.
    socketPath,
    user,
    password,
    allowPublicKeyRetrieval: target.allowPublicKeyRetrieval,
    database,
    ssl:
      tls && tls.mode !== 'disable'
        ? {
            ...tls.options,
            rejectUnauthorized: tls.mode.startsWith('verify'),
            verifyIdentity: tls.mode === 'verify-full',
          }
        : undefined,
    connectTimeout: 0,
    charset: 'UTF8MB4_UNICODE_CI',
    ...valueOptions(target),
    flags: ['-LOCAL_FILES'],
  })
}
