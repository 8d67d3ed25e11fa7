_marquee() {
  local -a offers whole unfinished
  offers=("${(@f)$(_marquee_offers "${(@)words[2,CURRENT]}")}")
  case $offers[1] in
  :files)
    compset -P '-*='
    _files
    ;;
  '' | :nothing) return 1 ;;
  *)
    offers=("${(@)offers//:/\\:}")
    offers=("${(@)offers/$'\t'/:}")
    whole=("${(@)offers:#*=}")
    unfinished=("${(@M)offers:#*=}")
    _describe marquee whole -- unfinished -S ''
    ;;
  esac
}

_marquee "$@"
