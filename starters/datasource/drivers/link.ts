import type { Connection, QueryResult } from '../data-source.ts'

/** Never an empty one. */
export type Batches = AsyncGenerator<Record<string, unknown>[], undefined>

/** One physical connection, as every driver presents it. It is given one statement at a time. */
export interface Link {
  readonly product: string
  /** What the database says, not what the statements so far imply. It is current after an error too. */
  readonly state: Connection['state']
  /** Whether the session holds something, such as a setting, that the next borrower must not see. */
  readonly isChanged?: boolean
  /** Whether the server has refused a write because it is not, or no longer, the primary. */
  readonly isDemoted?: boolean
  /** Never throws; it rejects. */
  query(sql: string, parameters: readonly unknown[]): Promise<QueryResult>
  /** The statement is sent when the first batch is asked for, and runs until the generator ends. */
  stream(sql: string, parameters: readonly unknown[], size: number): Batches
  /** Makes a changed session as new. Where it is absent, the connection is replaced. */
  readonly restore?: (() => Promise<void>) | undefined
  keepProcessAlive(keep: boolean): void
  /**
   * Takes no more work. `isBusy` says that the server has a statement to cancel, which then settles
   * within `CANCEL_MS`.
   */
  abort(isBusy: boolean): void
  /** Waits for a cancellation too. Never rejects. */
  close(): Promise<void>
}

/** `needsWrites` says that a server has refused a write, so that another is to be preferred. */
export type Connect = (needsWrites?: boolean) => Promise<Link>

/** How long a server has to confirm that it has stopped a statement. */
export const CANCEL_MS = 2000

/** That confirmation. */
export class StatementCancelled extends Error {}

/** The fields that drivers and Node.js put on their errors. */
export interface DriverError extends Error {
  readonly code?: string
  readonly errno?: number
  readonly constraint?: string
  readonly fatal?: boolean
  readonly severity?: string
  sql?: string
}

export function driverError(code: string, message: string): DriverError {
  return Object.assign(new Error(message), { code })
}

export function noAnswer(ms: number): DriverError {
  return driverError('ETIMEDOUT', `no answer within ${ms} ms`)
}
