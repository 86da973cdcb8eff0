/** What an executor asks of its Kerberos process. `login` numbers a context, and all `data` is base64. */
export type Call =
  | {
      readonly type: 'initiate'
      readonly login: number
      readonly service: string
      readonly principal?: string | undefined
    }
  | { readonly type: 'step' | 'wrap' | 'unwrap'; readonly login: number; readonly data: string }

export type Message = Call | { readonly type: 'close'; readonly login: number }

/** A login has one call under way at most, so its number also names the reply. */
export interface Reply {
  readonly login: number
  /** How many requests the call sent to a KDC. */
  readonly kdcRequests: number
  readonly outcome:
    | { readonly data: string; readonly isComplete: boolean }
    | { readonly failure: string; readonly isPackageMissing: boolean }
}
