import { withinTime } from 'leaven'
import { isNotReady } from '../connect-failure.ts'
import { type Address, describe } from '../url-addresses.ts'
import type { ServerTarget } from '../url.ts'
import { type Connect, type DriverError, driverError, type Link, noAnswer } from './link.ts'

/** Connects to one server, within `timeout` milliseconds. */
export type ConnectTo = (address: Address, timeout: number) => Promise<Link>

const READ_ONLY = {
  mysql: "show global variables where variable_name in ('read_only', 'innodb_read_only')",
  postgres: `select current_setting('transaction_read_only') as "Value"`,
}

/**
 * Tries a URL's servers in their order, beginning with the one that served last: one that is down
 * then costs time once, and the pool's connections stay together.
 */
export function firstThatServes(
  target: ServerTarget,
  connect: ConnectTo,
  timeout: number,
): Connect {
  const { addresses, dialect } = target
  const share = Math.ceil(timeout / addresses.length)
  let latest = addresses[0]!

  const takesWrites = async (link: Link): Promise<boolean> => {
    const { rows } = await withinTime(link.query(READ_ONLY[dialect], []), share, () =>
      noAnswer(share),
    )
    return rows.every(({ Value }) => /^off$/i.test(String(Value)))
  }

  return async (needsWrites) => {
    const mayLeave = needsWrites && addresses.length > 1
    const role = target.role ?? (mayLeave ? { takesWrites: true, isRequired: false } : undefined)
    const failures: [Address, DriverError][] = []
    let secondChoice: Address | undefined
    for (const address of new Set([latest, ...addresses])) {
      let link: Link | undefined
      try {
        link = await connect(address, share)
        if (!role || role.takesWrites === (await takesWrites(link))) {
          latest = address
          return link
        }
        if (!role.isRequired) secondChoice ??= address
        const reason = role.takesWrites ? 'it takes no writes' : 'it is not a standby'
        failures.push([address, driverError('WRONG_ROLE', reason)])
      } catch (error) {
        // A wrong password or certificate is a mistake, which the next server would only hide.
        if (!link && !isNotReady(error)) throw error
        failures.push([address, error as DriverError])
      }
      void link?.close()
    }
    if (secondChoice) return connect(secondChoice, share)
    if (failures.length === 1) throw failures[0]![1]
    const reasons = failures.map(([at, { message, code }]) => `${describe(at)}: ${message || code}`)
    throw driverError('NO_SERVER', reasons.join('; '))
  }
}
