import {
  type BinaryOperationNode,
  type DefaultQueryCompiler,
  type Dialect as KyselyDialect,
  type Driver,
  MysqlAdapter,
  MysqlIntrospector,
  MysqlQueryCompiler,
  OperatorNode,
  PostgresAdapter,
  PostgresIntrospector,
  PostgresQueryCompiler,
  PrimitiveValueListNode,
  SqliteAdapter,
  SqliteIntrospector,
  SqliteQueryCompiler,
  TupleNode,
  ValueListNode,
} from 'kysely'
import type { DataSource } from 'leaven/datasource'
import { failure } from '../errors.ts'

/** MariaDB has `returning` for inserts and deletes. */
class MariadbAdapter extends MysqlAdapter {
  readonly supportsUpdateReturning = false

  override get supportsReturning(): boolean {
    return true
  }
}

const PARTS = {
  mysql: [MysqlAdapter, MysqlQueryCompiler, MysqlIntrospector],
  postgres: [PostgresAdapter, PostgresQueryCompiler, PostgresIntrospector],
  sqlite: [SqliteAdapter, SqliteQueryCompiler, SqliteIntrospector],
} as const

export function dialectOf({ dialect, product }: DataSource, driver: Driver): KyselyDialect {
  const [Adapter, Compiler, Introspector] = PARTS[dialect]
  return {
    createDriver: () => driver,
    createAdapter: () => (product.startsWith('MariaDB') ? new MariadbAdapter() : new Adapter()),
    createQueryCompiler: () => strictCompiler(Compiler),
    createIntrospector: (db) => new Introspector(db),
  }
}

/** Kysely writes `where('password', '=', [0])` as `password = (0)`, which on MySQL is every row. */
function strictCompiler(Compiler: new () => DefaultQueryCompiler): DefaultQueryCompiler {
  class StrictCompiler extends Compiler {
    protected override visitBinaryOperation(node: BinaryOperationNode): void {
      const { leftOperand: left, operator, rightOperand: right } = node
      const isList = PrimitiveValueListNode.is(right) || ValueListNode.is(right)
      if (isList && OperatorNode.is(operator) && !TupleNode.is(left)) {
        requireListOperator(operator.operator)
      }
      super.visitBinaryOperation(node)
    }
  }
  return new StrictCompiler()
}

function requireListOperator(operator: string): void {
  if (operator === 'in' || operator === 'not in') return
  throw failure(
    'LEAVEN_QUERY_REFUSED',
    `The operator '${operator}' takes one value, and was given an array.`,
    "Check the type of what clients send. For a list use 'in', and for a PostgreSQL array, sql.val(array).",
  )
}
