import { EXCLUDED } from './candidates.ts'
import type { Selection } from './selection.ts'
import type { Finding } from './verdict.ts'

export interface ConditionMessage {
  readonly condition: string
  readonly message: string
}

/** Why each starter and conditional bean is on or off, in the shape of `/actuator/conditions`. */
export interface ConditionsReport {
  readonly positiveMatches: Readonly<Record<string, readonly ConditionMessage[]>>
  readonly negativeMatches: Readonly<
    Record<string, Readonly<Record<'notMatched' | 'matched', readonly ConditionMessage[]>>>
  >
  readonly exclusions: readonly string[]
  readonly unconditionalClasses: readonly string[]
}

export function reportOf({ starters, components, candidates }: Selection): ConditionsReport {
  const decided = [...starters, ...components.filter(({ owner }) => owner?.active ?? true)]
  const skipped = candidates.bypassed.filter(({ condition }) => condition !== EXCLUDED)
  const rows = numbered([
    ...decided.filter(({ findings }) => findings.length > 0),
    ...skipped.map((it) => ({
      label: it.name,
      findings: [{ ...it.outcome, condition: it.condition }],
    })),
  ])
  const messages = (findings: readonly Finding[], matched: boolean): ConditionMessage[] =>
    findings
      .filter((it) => it.matches === matched)
      .map(({ condition, message }) => ({ condition, message }))
  const isPositive = ([, findings]: Row): boolean => findings.every(({ matches }) => matches)

  return {
    positiveMatches: Object.fromEntries(
      rows.filter(isPositive).map(([label, findings]) => [label, messages(findings, true)]),
    ),
    negativeMatches: Object.fromEntries(
      rows
        .filter((row) => !isPositive(row))
        .map(([label, findings]) => [
          label,
          { notMatched: messages(findings, false), matched: messages(findings, true) },
        ]),
    ),
    exclusions: candidates.bypassed
      .flatMap((it) => (it.condition === EXCLUDED ? it.name : []))
      .sort(),
    unconditionalClasses: starters
      .flatMap((it) => (it.subject.when.length > 0 ? [] : it.label))
      .sort(),
  }
}

/** The report as `--debug` prints it. */
export function formatReport(report: ConditionsReport): string {
  const lines = (mark: string, messages: readonly ConditionMessage[]): string[] =>
    messages.map(({ condition, message }) => `    ${mark} ${message} (${condition})`)
  const section = (title: string, body: readonly string[]): string =>
    [`${title}:`, ...(body.length > 0 ? body : ['  None'])].join('\n')
  const positive = Object.entries(report.positiveMatches).flatMap(([label, messages]) => [
    `  ${label}`,
    ...lines('+', messages),
  ])
  const negative = Object.entries(report.negativeMatches).flatMap(
    ([label, { notMatched, matched }]) => [
      `  ${label}`,
      ...lines('-', notMatched),
      ...lines('+', matched),
    ],
  )
  return [
    'CONDITIONS EVALUATION REPORT',
    section('Positive matches', positive),
    section('Negative matches', negative),
    section(
      'Exclusions',
      report.exclusions.map((name) => `  ${name}`),
    ),
    section(
      'Unconditional starters',
      report.unconditionalClasses.map((name) => `  ${name}`),
    ),
  ].join('\n\n')
}

type Row = [label: string, findings: readonly Finding[]]

/** Beans may share a name. The second one's label ends in `(2)`. */
function numbered(items: readonly { label: string; findings: readonly Finding[] }[]): Row[] {
  const counts = new Map<string, number>()
  const rows = items.map(({ label, findings }): Row => {
    const count = (counts.get(label) ?? 0) + 1
    counts.set(label, count)
    return [count > 1 ? `${label} (${count})` : label, findings]
  })
  return rows.sort(([a], [b]) => (a < b ? -1 : 1))
}
