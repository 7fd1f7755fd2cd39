import type { Condition, Evaluation, Outcome } from '../conditions/condition.ts'
import type { Component } from '../container/bean.ts'
import { failure } from '../diagnostics/errors.ts'
import { LeavenError, messageOf } from '../diagnostics/leaven-error.ts'
import { maskSecrets } from '../diagnostics/secrets.ts'
import type { Starter } from './starter.ts'

export interface Finding extends Outcome {
  readonly condition: string
}

/** Whether a starter or a bean is registered, and the conditions that said so. */
export class Verdict<Subject extends Starter | Component = Starter | Component> {
  readonly subject: Subject
  /** For a starter's bean, the verdict on that starter. */
  readonly owner: Verdict<Starter> | undefined
  readonly findings: Finding[] = []
  /** Undefined while it is not decided. */
  active: boolean | undefined

  constructor(subject: Subject, owner?: Verdict<Starter>) {
    this.subject = subject
    this.owner = owner
  }

  /** Its key in the report: `mail`, `mail#mailer`, or `application#users`. */
  get label(): string {
    const { kind, name } = this.subject
    return kind === 'starter' ? name : `${this.owner?.subject.name ?? 'application'}#${name}`
  }

  /** The finding that switched it off. */
  get obstacle(): Finding | undefined {
    return this.findings.find(({ matches }) => !matches) ?? this.owner?.obstacle
  }

  /** Evaluates conditions up to the first that fails, so that one can guard the next. */
  passes(conditions: readonly Condition[], evaluation: Evaluation): boolean {
    return conditions.every((condition) => {
      const outcome = this.#evaluate(condition, evaluation)
      this.findings.push({ condition: condition.name, ...outcome })
      return outcome.matches
    })
  }

  #evaluate(condition: Condition, evaluation: Evaluation): Outcome {
    try {
      return condition.evaluate(evaluation)
    } catch (error) {
      if (error instanceof LeavenError) throw error
      const site = this.subject.site.describe(evaluation.config.root)
      throw failure(
        'LEAVEN_CONDITION_FAILED',
        `The condition ${condition.name} of '${this.label}' (${site}) threw: ` +
          maskSecrets(messageOf(error)),
        'Make it answer true or false.',
        error,
      )
    }
  }
}
