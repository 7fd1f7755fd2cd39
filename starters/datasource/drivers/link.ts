import type { Connection, QueryResult } from '../data-source.ts'

/** One physical connection, as every driver presents it. It is given one statement at a time. */
export interface Link {
  readonly product: string
  /** What the database says, not what the statements so far imply. It is current after an error too. */
  readonly state: Connection['state']
  /** Never throws; it rejects. */
  query(sql: string, parameters: readonly unknown[]): Promise<QueryResult>
  keepProcessAlive(keep: boolean): void
  /** Ends its work at once. `isBusy` says that the server has a statement to cancel. */
  abort(isBusy: boolean): void
  /** Never rejects. */
  close(): Promise<void>
}

export type Connect = () => Promise<Link>

/** The fields that drivers and Node.js put on their errors. */
export interface DriverError extends Error {
  readonly code?: string
  readonly errno?: number
  readonly constraint?: string
  readonly fatal?: boolean
  readonly severity?: string
  sql?: string
}

export function noAnswer(ms: number): DriverError {
  return Object.assign(new Error(`no answer within ${ms} ms`), { code: 'ETIMEDOUT' })
}
