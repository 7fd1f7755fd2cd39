/** @internal */
export { foreseeDatabase } from './configured.ts'
export { DataSource, dataSource } from './data-source.ts'
/** @internal */
export { DataSourceInitializer } from './data-source.ts'
export type { AcquireOptions, Connection, Dialect, PoolStatus, QueryResult } from './data-source.ts'
export { ForeignKeyViolationError, UniqueViolationError } from './errors.ts'
export { openDataSource } from './open.ts'
export type { DataSourceOptions } from './open.ts'
/** @internal */
export { DataSourceProperties } from './properties.ts'
/** @internal */
export { partsOf } from './sql-script.ts'
/** @internal */
export type { ScriptPart } from './sql-script.ts'
/** @internal */
export { splitStatements, wordsOf } from './sql-text.ts'
/** @internal */
export { tokensOf } from './sql-tokens.ts'
/** @internal */
export { isAtomic, restartsTransaction } from './statements.ts'
export { default } from './starter.ts'
