import { executionAsyncResource } from 'node:async_hooks'

const kept: object[] = []

/**
 * Keeps one of the records that `process.nextTick` makes. If a full garbage collection finds none
 * alive, V8 forgets their shape and builds every later one the slow way. A request makes several,
 * so a server would lose about a tenth of its throughput for good.
 */
export function keepTickShape(): void {
  process.nextTick(() => kept.push(executionAsyncResource()))
}
