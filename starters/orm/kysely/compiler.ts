import {
  type AggregateFunctionNode,
  type BinaryOperationNode,
  type CaseNode,
  DefaultInsertValueNode,
  type DefaultQueryCompiler,
  type FunctionNode,
  type InsertQueryNode,
  LimitNode,
  MysqlQueryCompiler,
  type OperationNode,
  OperatorNode,
  PostgresQueryCompiler,
  PrimitiveValueListNode,
  QueryNode,
  RawNode,
  SelectModifierNode,
  type SelectQueryNode,
  SqliteQueryCompiler,
  TupleNode,
  type UnaryOperationNode,
  ValueListNode,
  ValuesNode,
} from 'kysely'
import { failure } from '../errors.ts'
import { withExactNumbers } from './mysql-numbers.ts'

export type Product = 'mariadb' | 'mysql' | 'postgres' | 'sqlite'

const NO_LIMIT = LimitNode.create(RawNode.createWithSql(String(2n ** 63n - 1n)))
const NO_VALUES = ValuesNode.create([ValueListNode.create([])])
/** PostgreSQL's weaker locks, and the next stronger that MySQL has. */
const STRONGER = { ForNoKeyUpdate: 'ForUpdate', ForKeyShare: 'ForShare' } as const

/** MySQL's, with exact numbers in queries. The definition of a table or view stays as it is written. */
class ExactCompiler extends MysqlQueryCompiler {
  protected override visitBinaryOperation(node: BinaryOperationNode): void {
    this.#visitExact(node, (it) => super.visitBinaryOperation(it))
  }

  protected override visitUnaryOperation(node: UnaryOperationNode): void {
    this.#visitExact(node, (it) => super.visitUnaryOperation(it))
  }

  protected override visitFunction(node: FunctionNode): void {
    this.#visitExact(node, (it) => super.visitFunction(it))
  }

  protected override visitAggregateFunction(node: AggregateFunctionNode): void {
    this.#visitExact(node, (it) => super.visitAggregateFunction(it))
  }

  protected override visitCase(node: CaseNode): void {
    this.#visitExact(node, (it) => super.visitCase(it))
  }

  #visitExact<Node extends OperationNode>(node: Node, visit: (node: Node) => void): void {
    const root = this.nodeStack[0]!
    const exact = QueryNode.is(root) || RawNode.is(root) ? withExactNumbers(node) : node
    if (exact.kind === node.kind) visit(exact as Node)
    else this.visitNode(exact)
  }
}

const BASES: Record<Product, new () => DefaultQueryCompiler> = {
  mariadb: ExactCompiler,
  mysql: ExactCompiler,
  postgres: PostgresQueryCompiler,
  sqlite: SqliteQueryCompiler,
}

/** Kysely's compiler for the database, mended where one query would not mean the same on all. */
export function compilerFor(product: Product): DefaultQueryCompiler {
  class PortableCompiler extends BASES[product] {
    protected override visitBinaryOperation(node: BinaryOperationNode): void {
      const { leftOperand: left, operator, rightOperand: right } = node
      const isList = PrimitiveValueListNode.is(right) || ValueListNode.is(right)
      if (!isList || !OperatorNode.is(operator)) return super.visitBinaryOperation(node)
      const isIn = operator.operator === 'in'
      if (!isIn && operator.operator !== 'not in') {
        if (!TupleNode.is(left)) throw listRefused(operator.operator)
      } else if (right.values.length === 0) {
        return this.append(isIn ? '(1 = 0)' : '(1 = 1)')
      }
      super.visitBinaryOperation(node)
    }

    protected override visitSelectQuery(node: SelectQueryNode): void {
      if (product === 'postgres' || !(node.offset || node.endModifiers)) {
        return super.visitSelectQuery(node)
      }
      super.visitSelectQuery({
        ...node,
        limit: node.limit ?? (node.offset && !node.fetch ? NO_LIMIT : undefined),
        // A transaction on SQLite has the only write lock.
        endModifiers: node.endModifiers?.filter((it) => product !== 'sqlite' || it.rawModifier),
      })
    }

    protected override visitSelectModifier(node: SelectModifierNode): void {
      if (product === 'postgres' || !node.modifier) return super.visitSelectModifier(node)
      const modifier = STRONGER[node.modifier as keyof typeof STRONGER] ?? node.modifier
      if (product === 'mariadb' && node.of) throw lockRefused()
      if (product === 'mariadb' && modifier === 'ForShare') return this.append('lock in share mode')
      super.visitSelectModifier(SelectModifierNode.create(modifier, node.of))
    }

    /** A row of nothing but defaults is `() values ()` to MySQL, and `default values` to the others. */
    protected override visitInsertQuery(node: InsertQueryNode): void {
      const { values, columns, defaultValues } = node
      const isOneRow = values && ValuesNode.is(values) && values.values.length === 1
      if (!defaultValues && !(isOneRow && columns?.length === 0)) {
        return super.visitInsertQuery(product === 'sqlite' ? withMarkedDefaults(node) : node)
      }
      super.visitInsertQuery(
        product === 'mariadb' || product === 'mysql'
          ? { ...node, columns: [], values: NO_VALUES, defaultValues: false }
          : { ...node, columns: undefined, values: undefined, defaultValues: true },
      )
    }
  }
  return new PortableCompiler()
}

/** Kysely gives SQLite a null for a column that only other rows name. The driver knows the default. */
function withMarkedDefaults(node: InsertQueryNode): InsertQueryNode {
  const { columns, values } = node
  if (!columns || !values || !ValuesNode.is(values)) return node
  const mark = (value: OperationNode, at: number): OperationNode => {
    if (!DefaultInsertValueNode.is(value)) return value
    const name = encodeURIComponent(columns[at]!.column.name.toLowerCase())
    return RawNode.createWithSql(`/* default of ${name} */null`)
  }
  const rows = values.values.map((row) =>
    ValueListNode.is(row) ? ValueListNode.create(row.values.map(mark)) : row,
  )
  return { ...node, values: ValuesNode.create(rows) }
}

/** Kysely writes `where('password', '=', [0])` as `password = (0)`, which on MySQL is every row. */
function listRefused(operator: string): Error {
  return failure(
    'LEAVEN_QUERY_REFUSED',
    `The operator '${operator}' takes one value, and was given an array.`,
    "Check the type of what clients send. For a list use 'in', and for a PostgreSQL array, sql.val(array).",
  )
}

function lockRefused(): Error {
  return failure(
    'LEAVEN_QUERY_REFUSED',
    'forUpdate or forShare names tables, and MariaDB can only lock the rows of all that a query reads.',
    'Leave the names out, or lock the rows in a query of their own.',
  )
}
