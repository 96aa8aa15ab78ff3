"""Put headers and tracker values from other languages into English, word by word."""

import re
import unicodedata
from functools import lru_cache

# An underscore joins the words of a phrase.
_WORDS = {
    "created": "création créé créée erstellt angelegt erstellungsdatum erstelldatum gemeldet "
    "creado creada creación creato creata creati creazione criado criada criação aangemaakt "
    "gemaakt utworzono utworzony utworzenia vytvořeno skapad oprettet opprettet luotu soumission "
    "meldungsdatum envío создано создан создана создания 创建 已创建 建立 已建立 報告 报告 提交 "
    "作成 作成済み 登録 起票 発生 発見 发现 생성 생성됨 만듦 등록 발생",
    "updated": "mise_à_jour mis_à_jour modifié modification aktualisiert geändert actualizado "
    "actualizada actualización aggiornato aggiornata aggiornamento atualizado atualizada "
    "atualização bijgewerkt zaktualizowano uppdaterad обновлено изменено 更新 変更 修改 업데이트 "
    "변경 수정",
    "resolved": "résolu résolue fermé erledigt gelöst geschlossen resuelto resuelta cerrado "
    "cerrada risolto chiuso resolvido fechado opgelost rozwiązano решено решения 已解决 解決済み "
    "完了 終了 关闭 해결됨",
    "due": "échéance fälligkeitsdatum fällig vencimiento scadenza 到期 截止 期限 期日 기한",
    "date": "datum fecha дата 日期 日付 日時 年月日 날짜 일자 일시",
    "type": "跟踪 追蹤標籤 "
    "typ tipo vorgangstyp vorgangsart issuetype тип трекер 类型 類型 タイプ 種別 "
    "トラッカー 유형",
    "issue": "ticket demande incidencia problema segnalazione zgłoszenia задачи запроса "
    "问题 事务 課題 이슈",
    "resolution": "lösung resolución risoluzione resolução oplossing rozwiązanie резолюция "
    "решение 解决结果 解决方案 解決状況 해결책 해결",
    "status": "état statut estado stato статус 状态 ステータス 状態 상태",
    "summary": "zusammenfassung résumé resumen riepilogo resumo samenvatting sujet titre titel "
    "thema тема 概要 摘要 标题 要約 題名 件名 요약 제목",
    "priority": "priorité priorität prioridad priorità prioridade prioriteit priorytet приоритет "
    "优先级 優先度 우선순위 우선_순위",
    "severity": "sévérité gravité schweregrad auswirkung severidad gravità 严重性 严重程度 "
    "重要度 심각도",
    "version": "versione versão versie wersja версия 版本 バージョン 버전",
    "labels": "étiquettes stichwörter etiquetas etichette метки 标签 ラベル 레이블",
    "failures": "défaillances pannes anomalies défauts erreurs fehler ausfälle ausfällen fehlern "
    "fallos fallas errores defectos guasti errori difetti falhas erros defeitos fouten storingen "
    "błędy błędów awarie отказы отказов отказами ошибки ошибок дефектов",
    "failure": "défaillance panne ausfall fallo guasto falha отказа 故障 失效 障害 欠陥 "
    "フォールト 고장 장애",
    "bug": "bogue anomalie défaut defekt defecto difetto defeito błąd ошибка баг дефект 缺陷 "
    "错误 バグ 不具合 버그 결함",
    "count": "anzahl nombre cantidad aantal liczba количество число 数 数量 个数 件数 次数 건수 "
    "개수 횟수 수",
    "failures count": "fehleranzahl fehlerzahl",
    "number": "numéro nummer número numero номер 番号 编号 序号 번호",
    "cumulative": "cumulé cumulées cumulés kumuliert kumulierte acumulado acumulados acumuladas "
    "cumulativo cumulati cumulatief 累计 累積 累計 累积 누적",
    "between": "entre zwischen tra tussen między между",
    "interval": "intervalle intervall intervalo intervallo интервал 间隔 間隔 간격",
    "time": "temps zeit tiempo tempo tijd czas время 时间 時間 時刻 时刻 시간 시각",
    "week": "semaine woche kw semana settimana tydzień неделя 周 週 주 주차",
    "day": "jour día giorno dag dzień день 天 日 일",
    "month": "mois monat mes mese maand miesiąc месяц 月 월",
    "hours": "heures stunden horas uren godziny часы 小时",
    "days": "jours tage días giorni dagen",
    "seconds": "secondes sekunden segundos secondi 秒 초",
    "story": "récit historia storia história история 故事 ストーリー 스토리",
    "task": "tareas soporte unterstützung assistance supporto 支持 サポート "
    "tâche aufgabe unteraufgabe tarea subtarea compito attività tarefa subtarefa taak "
    "zadanie задача подзадача 任务 子任务 タスク サブタスク 작업",
    "feature": "évolution amélioration fonctionnalité verbesserung funktion mejora miglioramento "
    "melhoria улучшение 改进 功能 新功能 改善 機能 新機能 개선 기능",
    "duplicate": "doublon dupliqué duplikat doppelt duplicado duplicada duplicato duplicaat "
    "дубликат 重复 重複 중복",
    "invalid": "keine_änderung_notwendig pas_un_bogue "
    "invalide rejeté ungültig abgewiesen kein_fehler inválido rechazada rechazado "
    "non_valido rejeitada 无效 已拒绝 無効 却下 거절",
    "cannot reproduce": "impossible_à_reproduire non_reproductible nicht_reproduzierbar "
    "kann_nicht_reproduziert_werden no_se_puede_reproducir no_reproducible "
    "impossibile_riprodurre non_riproducibile não_reproduzível не_воспроизводится 无法重现 "
    "无法复现 不能重现 再現不可 再現できない 再現しない 재현_불가 재현할_수_없음",
    "of": "de du des di von der van",
}
# These scripts put no spaces between words.
_UNSPACED = "\u3040-\u30ff\u4e00-\u9fff\uac00-\ud7af"


def _folded(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.lower().replace("ł", "l"))
    return unicodedata.normalize("NFC", "".join(c for c in letters if not unicodedata.combining(c)))


_ENGLISH = {
    _folded(word).replace("_", " "): english
    for english, words in _WORDS.items()
    for word in words.split()
}
_FOREIGN = re.compile(
    "|".join(
        word if re.match(f"[{_UNSPACED}]", word) else rf"\b{word}\b"
        for word in sorted(_ENGLISH, key=len, reverse=True)
    )
)


@lru_cache(maxsize=4096)
def in_english(text: str) -> str:
    """In lower case and without accents; words that are not known stay."""
    return _FOREIGN.sub(lambda word: f" {_ENGLISH[word[0]]} ", _folded(text).replace("_", " "))
