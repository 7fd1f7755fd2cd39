import { deadlock, ForeignKeyViolationError, UniqueViolationError } from '../errors.ts'
import type { DriverError } from './link.ts'

// By number: mysql2 names MariaDB's errors after MySQL's.
const DANGLING = new Set([1216, 1217, 1451, 1452])
const DUPLICATE = new Set([1022, 1062, 1169, 1586])
const CONFLICT = new Set([1020, 1213])
const DISCONNECTED = new Set([1053, 1927, 4031])
/** A sort has an error of its own for it. */
const INTERRUPTED = new Set([1028, 1317])
const [PREVENTED_BY_OPTION, READ_ONLY_MODE] = [1290, 1836]

export function isDisconnection({ fatal, errno = 0 }: DriverError): boolean {
  return fatal === true || DISCONNECTED.has(errno)
}

export function isInterruption({ errno = 0 }: DriverError): boolean {
  return INTERRUPTED.has(errno)
}

/** Of the server. A read-only transaction has another error. */
export function isReadOnly({ errno, message }: DriverError): boolean {
  return errno === READ_ONLY_MODE || (errno === PREVENTED_BY_OPTION && /read.only/i.test(message))
}

export function translate(error: DriverError): Error {
  const { errno = 0, message } = error
  if (CONFLICT.has(errno)) return deadlock(error)
  if (DANGLING.has(errno)) return new ForeignKeyViolationError(error)
  if (!DUPLICATE.has(errno)) return error
  return new UniqueViolationError(/ for key '(?:[^'.]*\.)?([^']*)'$/.exec(message)?.[1], error)
}
