// The shapes of the API's answers, for the type checker. Times are ISO 8601, in the site's zone.

/**
 * @typedef {string | number} Value
 *
 * @typedef {object} Wanted
 * @property {Value} value
 * @property {"hours" | "override" | "hold" | "scene" | "restore" | "needs"} source
 * @property {string} [scene]
 * @property {boolean} [lock]
 * @property {string} [ends]
 *
 * @typedef {object} Display
 * @property {string} name
 * @property {string} protocol
 * @property {string} kind
 * @property {string[]} [lacks]
 * @property {string} address
 * @property {number | string} id
 * @property {string[]} tags
 * @property {string} state
 * @property {boolean} [online]
 * @property {boolean} ok
 * @property {"right" | "asleep" | "changing" | "unknown" | "wrong" | "excused"} health
 * @property {string} [problem]
 * @property {string} [excuse]
 * @property {string} [failed_need]
 * @property {{ note?: string, since: string }} [out_of_service]
 * @property {string[]} [warnings]
 * @property {Record<string, Value>} values
 * @property {Record<string, Wanted>} [wanted]
 * @property {{ time: string, values: Record<string, Value> }} [next]
 * @property {string} why
 *
 * @typedef {{ name: string, displays: string[], columns?: number }} Group
 *
 * @typedef {object} Show
 * @property {string} name
 * @property {"idle" | "scheduled" | "playing" | "paused" | "waiting"} state
 * @property {number} position
 * @property {number} duration
 * @property {string} [starts]
 * @property {string} [cue]
 * @property {string} [next]
 * @property {Cue[]} cues
 * @property {{ failed: number }} [report]
 * @property {boolean | number} loop
 * @property {number} [lap]
 * @property {number} rate
 * @property {Chase} [chase]
 * @property {Player[]} [players]
 *
 * @typedef {object} Cue
 * @property {string} name
 * @property {number} at
 * @property {string[]} targets
 * @property {boolean} [manual]
 * @property {number} [fade]
 * @property {string} [timecode]
 *
 * @typedef {{ active: boolean, offset: string, timecode: Timecode }} Chase
 *
 * @typedef {object} Timecode
 * @property {string} name
 * @property {"waiting" | "locked" | "freewheeling" | "stopped"} state
 * @property {string} [time]
 * @property {number} [fps]
 * @property {string} [problem]
 *
 * @typedef {object} Player
 * @property {string} name
 * @property {"loading" | "ready" | "playing" | "ended" | "released" | "failed"} state
 * @property {string} [file]
 * @property {number} [offset]
 * @property {string} [problem]
 *
 * @typedef {{ via: string, name?: string, role?: string }} Actor
 *
 * @typedef {object} Scene
 * @property {string} name
 * @property {boolean} active
 * @property {boolean} lock
 * @property {string[]} displays
 * @property {string} [follows]
 * @property {string} [problem]
 * @property {string} [since]
 * @property {string} [ends]
 * @property {Actor} [by]
 *
 * @typedef {{ name: string, problem: string, since: string }} Problem
 *
 * @typedef {object} Venue
 * @property {string} name
 * @property {string} version
 * @property {string} time
 * @property {string} timezone
 * @property {"admin" | "staff"} role
 * @property {boolean} simulated
 * @property {{ ok: boolean, problem?: string }} store
 * @property {Problem[]} problems
 * @property {Display[]} displays
 * @property {Group[]} groups
 * @property {Show[]} shows
 * @property {Scene[]} scenes
 *
 * @typedef {object} Command
 * @property {boolean} get
 * @property {boolean} set
 * @property {boolean} action
 * @property {boolean} everyday
 * @property {boolean} risky
 * @property {number} position
 * @property {string} kind
 * @property {string} help
 * @property {string} [takes]
 * @property {string} [unit]
 * @property {Value[]} [choices]
 * @property {number} [min]
 * @property {number} [max]
 * @property {number} [step]
 *
 * @typedef {Command & { name: string }} Row
 * @typedef {{ title: string, commands: Record<string, Command | undefined> }} Protocol
 *
 * @typedef {{ name: string, rules: { text: string, meaning: string }[] }} Explained
 *
 * @typedef {object} Agenda
 * @property {string} from
 * @property {{ time: string, kind: string, name: string }[]} entries
 * @property {(Explained & { spans: { from: string, to: string }[] })[]} hours
 * @property {Explained[]} schedules
 *
 * @typedef {object} EngineEvent
 * @property {string} event
 * @property {string} time
 * @property {string} [message]
 * @property {string} [display]
 * @property {string} [property]
 * @property {boolean} [ok]
 * @property {Actor} [by]
 * @property {boolean} [transient]
 */

/**
 * What the controls act on: a display, or a group or a wall.
 * @typedef {object} Target
 * @property {string} name
 * @property {string} path in the API
 * @property {Display[]} members
 * @property {Group} [group]
 */

/** @typedef {Required<import("./dom.js").View<Target>>} Control */

export {};
