import { invalidUrl } from './errors.ts'
import type { Parameters } from './url-parameters.ts'

export interface Address {
  readonly host: string
  readonly port: number
  /** MySQL's socket, or the folder of PostgreSQL's. */
  readonly socketPath: string | undefined
}

/** Which of several servers is wanted. Unless `isRequired`, any other is the second choice. */
export interface Role {
  readonly takesWrites: boolean
  readonly isRequired: boolean
}

const MOST_ADDRESSES = 20
const ADDRESS = /^(?:\[([^\]]+)\]|([^\s:[\]()<>\\^|]*))(?::(\d*))?$/

/** In the words of libpq, and of PostgreSQL's JDBC driver. */
const ROLE = /^(prefer)?(?:(primary|master|readwrite)|standby|secondary|slave|readonly)$/

/** From the list between a URL's `@` and its path, or from the parameters that replace it. */
export function addressesOf(
  written: readonly string[],
  parameters: Parameters,
  usualPort: number,
  key: string,
): Address[] {
  const listed = written.map((address) => {
    if (address.startsWith('/')) {
      const [, place = '', port] = /^(.*?)(?::(\d+))?$/s.exec(address)!
      return { place, port }
    }
    const [whole, bracketed, name, port] = ADDRESS.exec(address) ?? []
    if (whole !== undefined) return { place: bracketed ?? name!, port }
    throw invalidUrl(key, 'cannot be read as a URL', 'Write each host as name or name:port.')
  })
  const named = parameters.take('socket', 'socketPath', 'localSocket', 'unixSocket', 'host')
  const replacing = named
    ?.split(',')
    .map((address) => /^([^/:]+):(\d+)$/.exec(address) ?? ['', address])
  const places = replacing?.map(([, place]) => place!) ?? listed.map(({ place }) => place)
  const ports = parameters.take('port')?.split(',') ?? listed.map(({ port }) => port)
  if (places.length > MOST_ADDRESSES || (ports.length > 1 && ports.length !== places.length)) {
    throw invalidUrl(
      key,
      `names ${places.length} hosts and ${ports.length} ports`,
      `Name up to ${MOST_ADDRESSES} hosts, with one port for all or one for each.`,
    )
  }
  return places.map((place, index) => {
    const port = Number(
      replacing?.[index]?.[2] ?? (ports[ports.length > 1 ? index : 0] || usualPort),
    )
    if (!Number.isInteger(port) || port < 1 || port > 65_535) {
      throw invalidUrl(key, 'has a port that cannot be one', 'Make it a number from 1 to 65535.')
    }
    const socketPath = place.startsWith('/') ? place : undefined
    return { host: socketPath || !place ? 'localhost' : place, port, socketPath }
  })
}

export function describe({ host, port, socketPath }: Address): string {
  return socketPath ?? `${host.includes(':') ? `[${host}]` : host}:${port}`
}

export function roleOf(parameters: Parameters, key: string): Role | undefined {
  const written = parameters.take('target_session_attrs', 'targetServerType') ?? 'any'
  const word = written.toLowerCase().replaceAll('-', '')
  if (word === 'any') return undefined
  const [whole, prefers, primary] = ROLE.exec(word) ?? []
  if (whole) return { takesWrites: primary !== undefined, isRequired: prefers === undefined }
  throw invalidUrl(
    key,
    'asks for a kind of server that is not known',
    'Use target_session_attrs with any, read-write, read-only, primary, standby or prefer-standby.',
  )
}
